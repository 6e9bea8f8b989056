from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.columns import column_of, to_arrow
from isoflow.core.table_parts import PartWriter, writing_parts
from isoflow.core.tables import COVERAGE, MSMS, TIC, write_parquet
from isoflow.core.threads import thread_count
from isoflow.spectra.coverage import Region
from isoflow.spectra.formats.bruker import is_diapasef
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.formats.start_time import start_time
from isoflow.spectra.map_building import store_maps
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
        spectra = _writing_msms(spectra, msms)
        regions = store_maps(args.spectra, spectra, work_file(args.key, "map"), threads)
        msms.notes = {
            "run": run_name(args.spectra),
            "rt_range": [min(r.rt_start for r in regions), max(r.rt_end for r in regions)],
            "is_diapasef": is_diapasef(args.spectra),
        }
    rt, intensity = map(to_arrow, np.array(currents).T)
    write_parquet(TIC.build({"rt_min": rt, "intensity": intensity}), work_file(args.key, "tic"))
    write_parquet(_coverage(args.spectra, regions), work_file(args.key, "coverage"))


def _coverage(path: Path, regions: list[Region]) -> pa.Table:
    columns = (column_of(values, pa.float64()) for values in zip(*regions, strict=True))
    start = start_time(path)
    acquired = start and start.isoformat()
    return COVERAGE.build(dict(zip(Region._fields, columns, strict=True)), acquired=acquired)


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
