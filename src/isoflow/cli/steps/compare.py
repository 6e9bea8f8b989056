import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from isoflow.cli import comparing
from isoflow.design.study import Study
from isoflow.export.differential import write_study_tests
from isoflow.stats.differential import Comparisons


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The standard input is JSON, with `control` and `contrasts` as they were typed."
    parser.add_argument("study", type=Path)
    comparing.add(parser)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    comparisons = Comparisons.of(study, **json.load(sys.stdin))
    write_study_tests(replace(comparisons, settings=comparing.settings(args)), Path())
