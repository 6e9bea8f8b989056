"""The options of the commands and steps that run or train a network."""

from argparse import ArgumentParser
from pathlib import Path

from isoflow.cli import options
from isoflow.detectors import DEFAULT_DETECTOR, detector_names
from isoflow.nn.device import DEVICES


def add_device(parser: ArgumentParser) -> None:
    summary = "default: auto, which takes a GPU where there is one that repays its start"
    parser.add_argument("--device", choices=DEVICES, default="auto", help=summary)


def add_detector_name(parser: ArgumentParser) -> None:
    names = detector_names()
    parser.add_argument("--detector", choices=names, default=DEFAULT_DETECTOR, help=options.DEFAULT)


def add_detector(parser: ArgumentParser) -> None:
    add_detector_name(parser)
    parser.add_argument("--weights", type=Path, metavar="FILE", help="default: the shipped weights")
    add_device(parser)


def add_recipe(parser: ArgumentParser, maps: int | None = None, epochs: int | None = None) -> None:
    default = options.DEFAULT if maps else "default: as for the shipped weights"
    options.add_output(parser, "the weights file (.safetensors)")
    parser.add_argument("--seed", type=options.seed, default=1, help=options.DEFAULT)
    summary = f"to simulate ({default})"
    parser.add_argument("--maps", type=options.positive_int, default=maps, help=summary)
    parser.add_argument("--epochs", type=options.positive_int, default=epochs, help=default)
    add_device(parser)
    options.add_threads(parser)
