import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.core.files import write_text
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.review.advice import advise
from isoflow.peptides.proteins.database import Database
from isoflow.spectra.msms import MSMS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("msms", nargs="+", type=Path)
    options.add_database(parser)
    parser.epilog = "The search's settings come as JSON on the standard input."


def run(args: Namespace) -> None:
    settings = SearchSettings.parse(json.load(sys.stdin))
    database = Database.read(args.fasta, args.contaminants)
    advice = advise(map(MSMS.read, args.msms), len(args.msms), database, settings)
    write_text(Path("advice.json"), json.dumps(advice._asdict()))
