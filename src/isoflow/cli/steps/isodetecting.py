from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from isoflow.cli import options
from isoflow.core.table_parts import writing_parts
from isoflow.core.tables import TILE, notes_of
from isoflow.core.threads import Workers, thread_count
from isoflow.detectors import load_detector
from isoflow.detectors.run import detect_strips
from isoflow.nn.device import choose_device
from isoflow.spectra.maps.map_file import read_maps


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("tile", type=Path)
    options.add_output(parser, "the tile's detections")
    options.add_detector(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    detector = load_detector(args.detector, args.weights, choose_device(args.device))
    table = TILE.read(args.tile)
    maps, _ = read_maps(args.tile.with_name(notes_of(table)["maps"]))
    number, low, high = (column[0].as_py() for column in table.columns)
    with (
        writing_parts(detector.detections, args.output) as detections,
        Workers(thread_count(args.threads)) as workers,
    ):
        detections.notes = {"map": number, "low": low}
        for strip in detect_strips(replace(maps[number], low=low, high=high), detector, workers):
            detections.write(strip)
