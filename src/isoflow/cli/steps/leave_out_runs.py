import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.design.failed_runs import without_failed_runs
from isoflow.design.study import Study


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The standard input is JSON: each failed run's key, with process and cause."
    parser.add_argument("study", type=Path)
    parser.add_argument("--skip", action="store_true", help="go on without the failed runs")


def run(args: Namespace) -> None:
    study = without_failed_runs(Study.load(args.study), json.load(sys.stdin), args.skip)
    study.save(Path("study.json"))
