"""The options of the tests, which `isoflow compare` shares with the pipeline's step."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress

from isoflow.stats.differential import TestSettings


def add(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--min-fold-change",
        "--min_fold_change",
        type=_fold_change,
        default=TestSettings.min_fold_change,
        metavar="FOLD",
        help="test whether a change exceeds this fold, as limma's treat does (default: 1)",
    )
    summary = "do not add the excess spread of the unchanged majority to the standard errors"
    parser.add_argument("--no-drift-correction", action="store_true", help=summary)
    summary = "do not let a protein's expected variance depend on its number of peptides"
    parser.add_argument("--no-variance-by-peptides", action="store_true", help=summary)


def settings(args: Namespace) -> TestSettings:
    return TestSettings(
        args.min_fold_change, not args.no_drift_correction, not args.no_variance_by_peptides
    )


def _fold_change(text: str) -> float:
    with suppress(ValueError):
        if 1 <= float(text) < math.inf:
            return float(text)
    raise ArgumentTypeError(f"'{text}' is not a fold change from 1 up, such as 1.5")
