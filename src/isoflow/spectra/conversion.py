"""Reading a run once, into all the tables that later steps need of it."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.columns import column_of, to_arrow
from isoflow.core.table_parts import PartWriter, writing_parts
from isoflow.core.tables import FLOAT64
from isoflow.spectra.coverage import COVERAGE, TIC, CoverageMetadata, Region
from isoflow.spectra.formats.bruker import is_diapasef
from isoflow.spectra.formats.instrument import instrument_name
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.formats.start_time import start_time
from isoflow.spectra.map_building import store_maps
from isoflow.spectra.msms import MSMS, MsmsMetadata, build_msms
from isoflow.spectra.spectrum import Spectrum

BATCH_PEAKS = 1_000_000


def convert_run(
    path: Path, spectra: Iterable[Spectrum], map_file: Path, msms_file: Path, threads: int
) -> tuple[pa.Table, pa.Table]:
    """Write the PEAKS and MSMS of the `spectra` that come from `path`. Gives TIC and COVERAGE."""
    currents: list[tuple[float, float]] = []
    with writing_parts(MSMS, msms_file) as msms:
        regions = store_maps(path, _passed_on(spectra, currents, msms), map_file, threads)
        rt_range = min(r.rt_start for r in regions), max(r.rt_end for r in regions)
        msms.metadata = MsmsMetadata(run_name(path), rt_range, is_diapasef(path))
    rt, intensity = map(to_arrow, np.array(currents).T)
    columns = (column_of(values, FLOAT64) for values in zip(*regions, strict=True))
    start = start_time(path)
    stated = CoverageMetadata(start.isoformat() if start else None, instrument_name(path))
    coverage = COVERAGE.build(dict(zip(Region._fields, columns, strict=True)), stated)
    return TIC.build({"rt_min": rt, "intensity": intensity}), coverage


def _passed_on(
    spectra: Iterable[Spectrum], currents: list[tuple[float, float]], msms: PartWriter[MsmsMetadata]
) -> Iterator[Spectrum]:
    """Yield the spectra, while noting each MS1 scan's time and ion current and writing MS/MS."""
    batch, n_peaks = [], 0
    for spectrum in spectra:
        if spectrum.level == 1:
            currents.append((spectrum.rt, float(spectrum.intensity.sum())))
        yield spectrum
        if spectrum.level == 2:
            batch.append(spectrum)
            n_peaks += spectrum.n_peaks
        if n_peaks >= BATCH_PEAKS:
            msms.write(build_msms(batch))
            batch, n_peaks = [], 0
    if batch:
        msms.write(build_msms(batch))
