import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.identify.results import SearchedRun, import_psms
from isoflow.tables import MSMS, notes_of, write_parquet

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("results", type=Path)
    options.add_confidence(parser)


def run(args: Namespace) -> None:
    searched = SearchedRun.from_msms(MSMS.read(work_file(args.key, "msms")))
    psms = import_psms(args.results, options.confidence(args), searched)
    write_parquet(psms, work_file(args.key, "psms"))
    log.info(f"{args.results}: {len(psms):,} PSMs ({notes_of(psms)['rule']})")
