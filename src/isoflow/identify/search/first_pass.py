"""From a wide search of some spectra: the run's mass calibration, and tolerances that fit it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.identify.calibration import Calibration
from isoflow.identify.scoring.annotation import Annotator
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.intensities import CHARGE, IS_PLAIN, IS_TRANSFERRED
from isoflow.identify.scoring.peaks import Peaks
from isoflow.identify.tolerances import Tolerance, Tolerances

SPECTRA = 1500
WIDE = Tolerance(50, "ppm")
TALL_PEAKS = 0.5  # the share of a scan's peaks whose errors count
IS_CALIBRANT = IS_PLAIN & ~IS_TRANSFERRED & (CHARGE == 1)  # by ion type
# In standard deviations. Those are of strong signals, and faint ones err more.
PRECURSOR_SIGMAS, FRAGMENT_SIGMAS = 6, 5
NARROWEST = Tolerances(Tolerance(8, "ppm"), Tolerance(10, "ppm"))
NARROWEST_AT_LOW_RESOLUTION = Tolerance(0.3, "Da")


class Calibrations(NamedTuple):
    precursors: Calibration
    fragments: Calibration


def sampled(queries: pd.DataFrame, msms: pa.Table) -> pd.DataFrame:
    """The likeliest query of the scan with the most peaks, in each of SPECTRA stretches."""
    first = queries[queries["is_searched"]].drop_duplicates("scan")
    n_peaks = pd.Series(pc.list_value_length(msms["mz"]).to_numpy()[first["scan"]])
    return first.iloc[n_peaks.groupby(n_peaks.index * SPECTRA // len(first)).idxmax().to_numpy()]


def widened(tolerances: Tolerances) -> Tolerances:
    precursors, fragments = (max(usual, WIDE, key=lambda t: t.daltons) for usual in tolerances[:2])
    return Tolerances(precursors, fragments)


def calibrate(psms: Candidates, msms: pa.Table, tolerances: Tolerances) -> Calibrations:
    """Fit both calibrations to confident `psms`, seeking fragments within widened `tolerances`."""
    spectra, wide = msms.take(psms.rows["scan"].to_numpy()), widened(tolerances).fragments
    peaks, ions = Peaks.of(spectra, wide), psms.fragments()
    found = Annotator(peaks).match(ions, np.arange(len(psms)))
    is_tall = peaks.quantile[found.peak] <= TALL_PEAKS
    found = found.where(IS_CALIBRANT[found.ion_type] & is_tall)
    rt = spectra["rt_min"].to_numpy()[found.peptide]
    fragments = Calibration.fit(rt, peaks.mz[found.peak], ions.mz.flat[found.ion], wide.unit)
    if not len(rt):
        fragments = Calibration(wide.unit, sigma=wide.value)
    return Calibrations(psms.precursor_calibration(), fragments)


def fitting_tolerances(found: Calibrations, wide: Tolerances) -> Tolerances:
    """Tolerances that follow the errors left after calibration, and are at most `wide`."""

    def fitting(sigma: float, narrowest: Tolerance, widest: Tolerance) -> Tolerance:
        value = min(max(sigma, narrowest.value), widest.value)
        return Tolerance(float(f"{value:.2g}"), widest.unit)

    narrowest = NARROWEST_AT_LOW_RESOLUTION if wide.fragments.is_wide else NARROWEST.fragments
    return Tolerances(
        fitting(PRECURSOR_SIGMAS * found.precursors.sigma, NARROWEST.precursors, wide.precursors),
        fitting(FRAGMENT_SIGMAS * found.fragments.sigma, narrowest, wide.fragments),
    )


def recalibrated(
    msms: pa.Table, queries: pd.DataFrame, calibrations: Calibrations
) -> tuple[pa.Table, pd.DataFrame]:
    """The spectra with their fragments' m/z corrected, and the queries with their `mz`."""
    precursors, fragments = calibrations
    rt, mz = queries[["rt", "observed_mz"]].T.to_numpy()
    queries = queries.assign(mz=mz - precursors.error(rt, mz))
    lists = msms["mz"].combine_chunks()
    offsets = lists.offsets.to_numpy()
    rt = np.repeat(msms["rt_min"].to_numpy(), np.diff(offsets))
    mz = lists.flatten().to_numpy()
    column = pa.LargeListArray.from_arrays(offsets - offsets[0], mz - fragments.error(rt, mz))
    return msms.set_column(msms.schema.get_field_index("mz"), "mz", column), queries
