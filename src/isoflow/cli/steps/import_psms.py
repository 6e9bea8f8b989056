from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import identifying
from isoflow.core.files import work_file
from isoflow.identify.imported.results import import_hits
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.spectra.msms import FRAGMENT_COLUMNS, MSMS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("results", type=Path)
    identifying.add_confidence(parser)


def run(args: Namespace) -> None:
    msms = MSMS.read(work_file(args.key, "msms"), without=FRAGMENT_COLUMNS)
    psms = import_hits(args.results, identifying.confidence(args), SearchedRun(msms))
    identifying.store_psms(psms, Path(args.key))
