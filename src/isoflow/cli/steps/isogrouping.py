from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.tables import MAP, notes_of
from isoflow.core.threads import thread_count
from isoflow.detectors import load_detector
from isoflow.detectors.run import group_run, join_voltages
from isoflow.export.features import write_features
from isoflow.nn.device import choose_device
from isoflow.spectra.peakmap import maps_from_table
from isoflow.spectra.run_statistics import run_statistics
from isoflow.spectra.run_warnings import with_warnings
from isoflow.spectra.tiling import Tile


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("detections", type=Path, nargs="+")
    options.add_detector(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    detector = load_detector(args.detector, args.weights, choose_device(args.device))
    table = MAP.read(work_file(args.key, "map"))
    maps, warnings = maps_from_table(table), notes_of(table).get("warnings", [])
    del table  # the maps have copies
    detections = [detector.detections.read(path) for path in args.detections]
    threads = thread_count(args.threads)
    features = join_voltages(
        [
            group_run(Tile(peaks, run_statistics(peaks)), detector, detections, threads)
            for peaks in maps
        ]
    )
    features = with_warnings(features, warnings)
    output = work_file(args.key, "features")
    write_features(features, output)
    write_features(features, output.with_suffix(".tsv"))
