from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.table_parts import PartWriter, writing_parts
from isoflow.core.tables import MSMS, TIC, to_arrow, write_parquet
from isoflow.core.threads import thread_count
from isoflow.spectra.bruker import is_diapasef
from isoflow.spectra.formats import run_name
from isoflow.spectra.map_file import read_maps
from isoflow.spectra.maps import store_maps
from isoflow.spectra.reader import build_msms, read_spectra
from isoflow.spectra.spectrum import Spectrum

BATCH_PEAKS = 1_000_000


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("spectra", type=Path)
    options.add_force_msconvert(parser)
    options.add_vendor_licenses(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    threads = thread_count(args.threads)
    settings = args.force_msconvert, threads, args.accept_vendor_licenses
    spectra = read_spectra(args.spectra, {1, 2}, *settings, keep_empty_ms1=True)
    currents: list[tuple[float, float]] = []
    spectra = _noting_currents(spectra, currents)
    with writing_parts(MSMS, work_file(args.key, "msms")) as msms:
        store_maps(args.spectra, _writing_msms(spectra, msms), work_file(args.key, "map"), threads)
        maps, _ = read_maps(work_file(args.key, "map"))
        times = [float(own.peaks.rt[end]) for own in maps for end in (0, -1)]
        msms.notes = {
            "run": run_name(args.spectra),
            "rt_range": [min(times), max(times)],
            "is_diapasef": is_diapasef(args.spectra),
        }
    rt, intensity = map(to_arrow, np.array(currents).T)
    write_parquet(TIC.build({"rt_min": rt, "intensity": intensity}), work_file(args.key, "tic"))


def _noting_currents(
    spectra: Iterable[Spectrum], currents: list[tuple[float, float]]
) -> Iterator[Spectrum]:
    for spectrum in spectra:
        if spectrum.level == 1:
            currents.append((spectrum.rt, float(spectrum.intensity.sum())))
        yield spectrum


def _writing_msms(spectra: Iterable[Spectrum], msms: PartWriter) -> Iterator[Spectrum]:
    """Pass the spectra on, and write those of level 2 meanwhile."""
    batch, n_peaks = [], 0
    for spectrum in spectra:
        yield spectrum
        if spectrum.level == 2:
            batch.append(spectrum)
            n_peaks += spectrum.n_peaks
        if n_peaks >= BATCH_PEAKS:
            msms.write(build_msms(batch))
            batch, n_peaks = [], 0
    if batch:
        msms.write(build_msms(batch))
