"""The options of the tests, which `isoflow compare` shares with the pipeline's step."""

import math
from argparse import ArgumentParser, Namespace

from isoflow.cli import options
from isoflow.stats.differential import TestSettings


def add(parser: ArgumentParser) -> None:
    flags, default = ("--min-fold-change", "--min_fold_change"), TestSettings.min_fold_change
    summary = "test whether a change exceeds this fold, as limma's treat does (default: 1)"
    parser.add_argument(*flags, type=_fold_change, default=default, metavar="FOLD", help=summary)
    summary = "do not add the excess spread of the unchanged majority to the standard errors"
    parser.add_argument("--no-drift-correction", action="store_true", help=summary)
    summary = "do not let a protein's expected variance depend on its number of peptides"
    parser.add_argument("--no-variance-by-peptides", action="store_true", help=summary)


def settings(args: Namespace) -> TestSettings:
    corrects_drift, by_peptides = not args.no_drift_correction, not args.no_variance_by_peptides
    return TestSettings(args.min_fold_change, corrects_drift, by_peptides)


def _fold_change(text: str) -> float:
    return options.number(text, lambda x: 1 <= x < math.inf, "a fold change from 1 up, such as 1.5")
