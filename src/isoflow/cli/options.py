"""Options that several commands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from isoflow.core.errors import FileError

DEFAULT = "default: %(default)s"
FRACTION = "a number between 0 and 1, such as 0.01 for 1%"


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def number(text: str, is_valid: Callable[[float], bool], expected: str) -> float:
    """The number that `text` spells, or an error which says that it is not what is `expected`."""
    with suppress(ValueError):
        if is_valid(float(text)):
            return float(text)
    raise ArgumentTypeError(f"'{text}' is not {expected}")


def fraction(text: str) -> float:
    return number(text, lambda x: 0 < x < 1, FRACTION)


def fraction_or_one(text: str) -> float:
    return number(text, lambda x: 0 < x <= 1, FRACTION)


def non_negative(text: str) -> float:
    return number(text, lambda x: 0 <= x < math.inf, "a number from 0 up")


def seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**63:
        raise ArgumentTypeError(f"'{text}' is not a whole number from 0 up")
    return int(text)


def check_output(output: Path, suffix: str, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, an output that has the wrong suffix or would replace an input."""
    if output.suffix.lower() != suffix or output.resolve() in map(Path.resolve, inputs):
        raise FileError(output, "it cannot be the output", f"Name a new file that ends in {suffix}")


def add_output(parser: ArgumentParser, summary: str) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=summary)


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=positive_int, metavar="N", help="default: all cores")


def add_reader(parser: ArgumentParser) -> None:
    summary = "convert with msconvert even if the run can be read directly"
    parser.add_argument("--force-msconvert", action="store_true", help=summary)
    add_vendor_licenses(parser)


def add_vendor_licenses(parser: ArgumentParser) -> None:
    summary = "accept Thermo's licence, so that its own library may read .raw files"
    parser.add_argument("--accept-vendor-licenses", action="store_true", help=summary)


def add_searched_run(parser: ArgumentParser) -> None:
    summary = "the run that was searched, to fill in and check times"
    parser.add_argument("--spectra", type=Path, metavar="RUN", help=summary)
    add_vendor_licenses(parser)


def add_database(parser: ArgumentParser) -> None:
    parser.add_argument("--fasta", type=Path, nargs="+", action="extend")
    parser.add_argument("--contaminants", type=Path)
