from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.detectors import load_detector
from isoflow.detectors.device import choose_device
from isoflow.detectors.run import detect_in_tile
from isoflow.spectra.tiling import Tile
from isoflow.tables import TILE, write_parquet
from isoflow.threads import thread_count


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("tile", type=Path)
    options.add_output(parser, "the tile's detections")
    options.add_detector(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    detector = load_detector(args.detector, args.weights, choose_device(args.device))
    tile = Tile.from_table(TILE.read(args.tile))
    write_parquet(detect_in_tile(tile, detector, thread_count(args.threads)), args.output)
