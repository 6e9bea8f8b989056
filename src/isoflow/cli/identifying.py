"""What the commands and steps that search or import PSMs share."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

import pyarrow as pa

from isoflow.cli import options
from isoflow.core.files import work_file, write_text
from isoflow.core.tables import write_parquet
from isoflow.identify.psms.confidence import RULES, Confidence
from isoflow.identify.psms.wording import describe_psms


def add_confidence(parser: ArgumentParser) -> None:
    summary = "the highest q-value of a confident PSM (default: %(default)s)"
    parser.add_argument("--fdr", type=options.fraction, default=0.01, metavar="Q", help=summary)
    default = options.DEFAULT
    summary = f"what makes a PSM confident; auto takes the best rule that a file allows ({default})"
    parser.add_argument("--confidence", choices=RULES, default="auto", help=summary)
    add_limit = partial(parser.add_argument, type=options.non_negative, metavar="X", help=default)
    add_limit("--min-mascot-score", default=Confidence.min_mascot_score)
    add_limit("--max-expectation", default=Confidence.max_expectation)


def confidence(args: Namespace) -> Confidence:
    return Confidence(args.fdr, args.confidence, args.min_mascot_score, args.max_expectation)


def store_psms(psms: pa.Table, stem: Path) -> None:
    """Write the PSM table, and a description of it for the pipeline's log."""
    write_parquet(psms, path := work_file(stem.name, "psms", stem.parent))
    write_text(path.with_suffix(".txt"), describe_psms(psms))
