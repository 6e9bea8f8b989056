from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import detecting, options
from isoflow.core.threads import thread_count
from isoflow.detectors import load_detector
from isoflow.detectors.tiles import detect_in_tile
from isoflow.nn.device import choose_device


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("tile", type=Path)
    options.add_output(parser, "the tile's detections")
    detecting.add_detector(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    detector = load_detector(args.detector, args.weights, choose_device(args.device))
    detect_in_tile(args.tile, detector, args.output, thread_count(args.threads))
