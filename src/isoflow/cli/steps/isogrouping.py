from argparse import ArgumentParser, Namespace
from itertools import chain
from pathlib import Path

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.table_parts import PartReader
from isoflow.core.threads import Workers, thread_count
from isoflow.detectors import load_detector
from isoflow.detectors.run import group_run, join_voltages
from isoflow.export.features import write_features
from isoflow.nn.device import choose_device
from isoflow.spectra.maps.map_file import read_maps
from isoflow.spectra.run_warnings import with_warnings


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("detections", type=Path, nargs="+")
    options.add_detector(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    detector = load_detector(args.detector, args.weights, choose_device(args.device))
    maps, notes = read_maps(work_file(args.key, "map"))
    tiles = [PartReader(detector.detections, path) for path in args.detections]
    tiles.sort(key=lambda tile: tile.notes["low"])
    tables = []
    with Workers(thread_count(args.threads)) as workers:
        for number, own in enumerate(maps):
            strips = chain.from_iterable(tile for tile in tiles if tile.notes["map"] == number)
            tables.append(group_run(own, detector, strips, workers))
    features = with_warnings(join_voltages(tables), notes["warnings"])
    output = work_file(args.key, "features")
    write_features(features, output)
    write_features(features, output.with_suffix(".tsv"))
