import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.errors import FileError
from isoflow.export.tsv import write_tsv
from isoflow.identify.results import SearchedRun, import_psms
from isoflow.spectra.formats import run_name
from isoflow.spectra.reader import build_msms, read_spectra
from isoflow.tables import notes_of

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    summary = "pepXML, or a table with rt_min, mz, charge and peptide"
    parser.add_argument("results", type=Path, metavar="RESULTS", help=summary)
    summary = "the run that was searched, to fill in and check times"
    parser.add_argument("--spectra", type=Path, metavar="RUN", help=summary)
    options.add_output(parser, "the PSM table (.tsv)")
    options.add_fdr(parser)


def run(args: Namespace) -> None:
    if args.output.suffix.lower() != ".tsv" or args.output.resolve() == args.results.resolve():
        raise FileError(args.output, "it cannot be the output", "Name a new file that ends in .tsv")
    psms = import_psms(
        args.results, args.fdr, _searched_run(args.spectra) if args.spectra else None
    )
    write_tsv(psms.to_pandas(), args.output)
    log.info(f"{args.output}: {len(psms):,} PSMs ({notes_of(psms)['rule']})")
    if untimed := psms["rt_min"].null_count:
        log.warning(f"{untimed:,} of them have no time. Add --spectra RUN to look it up.")


def _searched_run(path: Path) -> SearchedRun:
    spectra = list(read_spectra(path, {1, 2}))
    if not spectra:
        raise FileError(path, "it has no spectra", "Give the run that was searched")
    times = [spectrum.rt for spectrum in spectra]
    return SearchedRun(run_name(path), (min(times), max(times)), build_msms(spectra))
