from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.design.draft import draft_samplesheet


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the folder of the runs")
    options.add_output(parser, "the samplesheet (.csv or .tsv)")
    parser.add_argument("--force", action="store_true", help="replace the sheet if it exists")


def run(args: Namespace) -> None:
    print(*draft_samplesheet(args.folder, args.output, overwrite=args.force), sep="\n  ")
