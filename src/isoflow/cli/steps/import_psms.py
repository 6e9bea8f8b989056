from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import identifying
from isoflow.core.batches import passed_over_on_failure
from isoflow.identify.imported.results import import_hits
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.spectra.msms import FRAGMENT_COLUMNS, MSMS


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "If one of several runs fails, it is passed over."
    files = "MSMS", "RESULTS", "KEY"
    parser.add_argument("--run", nargs=3, type=Path, action="append", required=True, metavar=files)
    identifying.add_confidence(parser)


def run(args: Namespace) -> None:
    for msms, results, stem in args.run:
        with passed_over_on_failure(msms, len(args.run)):
            searched = SearchedRun(MSMS.read(msms, without=FRAGMENT_COLUMNS))
            psms = import_hits(results, identifying.confidence(args), searched)
            identifying.store_psms(psms, stem)
