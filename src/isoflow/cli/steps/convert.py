from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.tables import with_notes, write_parquet
from isoflow.core.threads import thread_count
from isoflow.spectra.bruker import is_diapasef
from isoflow.spectra.formats import run_name
from isoflow.spectra.peakmap import maps_to_table
from isoflow.spectra.reader import build_maps, build_msms, read_spectra
from isoflow.spectra.run_warnings import collected_warnings, with_warnings


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("spectra", type=Path)
    options.add_force_msconvert(parser)
    options.add_vendor_licenses(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    threads = thread_count(args.threads)
    settings = args.force_msconvert, threads, args.accept_vendor_licenses
    with collected_warnings() as warnings:
        spectra = list(read_spectra(args.spectra, {1, 2}, *settings, keep_empty_ms1=True))
        maps = build_maps(args.spectra, spectra)
    rt_range = [
        min(float(peaks.rt[0]) for peaks in maps),
        max(float(peaks.rt[-1]) for peaks in maps),
    ]
    msms = with_notes(build_msms(spectra), run=run_name(args.spectra), rt_range=rt_range)
    msms = with_notes(msms, is_diapasef=is_diapasef(args.spectra))
    write_parquet(with_warnings(maps_to_table(maps), warnings), work_file(args.key, "map"))
    write_parquet(msms, work_file(args.key, "msms"))
