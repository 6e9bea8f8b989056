from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.core.files import work_file
from isoflow.core.tables import write_parquet
from isoflow.core.threads import thread_count
from isoflow.spectra.conversion import convert_run
from isoflow.spectra.reader import read_spectra


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("spectra", type=Path)
    options.add_reader(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    threads = thread_count(args.threads)
    settings = args.force_msconvert, threads, args.accept_vendor_licenses
    spectra = read_spectra(args.spectra, {1, 2}, *settings, keep_empty_ms1=True)
    files = work_file(args.key, "map"), work_file(args.key, "msms")
    currents, coverage = convert_run(args.spectra, spectra, *files, threads)
    write_parquet(currents, work_file(args.key, "tic"))
    write_parquet(coverage, work_file(args.key, "coverage"))
