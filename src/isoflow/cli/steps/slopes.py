from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.design.study import Study
from isoflow.export.slopes import write_slopes


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("--groups", type=Path)


def run(args: Namespace) -> None:
    write_slopes(Study.load(args.study), args.groups, Path())
