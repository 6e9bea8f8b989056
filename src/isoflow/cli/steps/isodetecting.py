from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import detecting, options
from isoflow.core.errors import IsoflowError
from isoflow.core.threads import thread_count
from isoflow.detectors.choice import DetectorChoice
from isoflow.detectors.tiles import detect_in_tiles


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "If one of several tiles fails, it is passed over."
    parser.add_argument("tiles", type=Path, nargs="+")
    summary = "each tile's detections"
    parser.add_argument("-o", "--output", type=Path, nargs="+", required=True, help=summary)
    detecting.add_detector(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    if len(args.tiles) != len(args.output):
        raise IsoflowError("--output must name one file for each tile.")
    threads = thread_count(args.threads)
    choice = DetectorChoice(args.detector, args.weights, args.device, threads)
    detect_in_tiles(dict(zip(args.tiles, args.output, strict=True)), choice, threads)
