import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.design.study import Study
from isoflow.export.results import read_results
from isoflow.export.tables import write_tables
from isoflow.peptides.proteins.database import Database


def configure(parser: ArgumentParser) -> None:
    parser.epilog = (
        "The tables lie in quant/ and differential/, as in the results. The pipeline's parameters "
        "come as JSON on the standard input."
    )
    parser.add_argument("study", type=Path)
    options.add_database(parser)


def run(args: Namespace) -> None:
    study, database = Study.load(args.study), Database.read(args.fasta, args.contaminants)
    write_tables(study, read_results(Path()), database, json.load(sys.stdin), Path())
