import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.export.tsv import write_tsv
from isoflow.identify.results import SearchedRun, import_psms
from isoflow.tables import notes_of

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    summary = "pepXML, or a table with rt_min, mz, charge and peptide"
    parser.add_argument("results", type=Path, metavar="RESULTS", help=summary)
    options.add_searched_run(parser)
    options.add_output(parser, "the PSM table (.tsv)")
    options.add_fdr(parser)


def run(args: Namespace) -> None:
    options.check_output(args.output, ".tsv", [args.results])
    searched = SearchedRun.read(args.spectra) if args.spectra else None
    psms = import_psms(args.results, args.fdr, searched)
    write_tsv(psms.to_pandas(), args.output)
    log.info(f"{args.output}: {len(psms):,} PSMs ({notes_of(psms)['rule']})")
    if untimed := psms["rt_min"].null_count:
        log.warning(f"{untimed:,} of them have no time. Add --spectra RUN to look it up.")
