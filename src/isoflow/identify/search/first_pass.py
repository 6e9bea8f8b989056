"""From a wide search of some spectra: the run's mass calibration, and tolerances that fit it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.identify.calibration import Calibration
from isoflow.identify.psms.qvalues import q_values
from isoflow.identify.scoring.annotation import Annotator
from isoflow.identify.scoring.intensities import PLAIN_IONS, Fragments
from isoflow.identify.scoring.peaks import Peaks
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.residues import Residues

SPECTRA = 1500
WIDE = Tolerance(50, "ppm")
CALIBRANT_FDR = 0.05
MIN_CALIBRANTS = 10
TALL_PEAKS = 0.5  # the share of a scan's peaks whose errors count
# In standard deviations. Those are of strong signals, and faint ones err more.
PRECURSOR_SIGMAS, FRAGMENT_SIGMAS = 6, 5
NARROWEST = Tolerances(Tolerance(8, "ppm"), Tolerance(10, "ppm"))
NARROWEST_AT_LOW_RESOLUTION = Tolerance(0.3, "Da")


class Calibrations(NamedTuple):
    precursors: Calibration
    fragments: Calibration
    n_psms: int


def sampled(queries: pd.DataFrame, msms: pa.Table) -> pd.DataFrame:
    """The likeliest query of the scan with the most peaks, in each of SPECTRA stretches."""
    first = queries[queries["is_searched"]].drop_duplicates("scan")
    n_peaks = pd.Series(pc.list_value_length(msms["mz"]).to_numpy()[first["scan"]])
    return first.iloc[n_peaks.groupby(n_peaks.index * SPECTRA // len(first)).idxmax().to_numpy()]


def widened(tolerances: Tolerances) -> Tolerances:
    precursors, fragments = (max(each, WIDE, key=lambda t: t.daltons) for each in tolerances[:2])
    return Tolerances(precursors, fragments)


def calibrants(candidates: pd.DataFrame) -> pd.DataFrame:
    """The targets that lead their scans by the engine's score and are confident, if enough are."""
    best = candidates.sort_values("score", ascending=False, kind="stable").drop_duplicates("scan")
    is_decoy = best["is_decoy"].to_numpy(bool)
    best = best[~is_decoy & (q_values(best["score"].to_numpy(), is_decoy) <= CALIBRANT_FDR)]
    return candidates.loc[np.sort(best.index) if len(best) >= MIN_CALIBRANTS else []]


def precursor_calibration(psms: pd.DataFrame, otherwise: Tolerance) -> Calibration:
    if psms.empty:
        return Calibration.none(otherwise)
    rt, mz, true = (psms[name].to_numpy() for name in ("rt", "observed_mz", "calculated_mz"))
    return Calibration.fit(rt, mz, true, "ppm")


def calibrate(psms: pd.DataFrame, msms: pa.Table, tolerances: Tolerances) -> Calibrations:
    """On confident `psms`. Without any, errors are taken to fill the `tolerances`."""
    precursors = precursor_calibration(psms, tolerances.precursors)
    fragments = Calibration.none(tolerances.fragments)
    if len(psms):
        spectra, wide = msms.take(psms["scan"].to_numpy()), widened(tolerances).fragments
        peaks = Peaks.of(spectra, wide)
        ions = Fragments.of(Residues.of(psms["peptide"].tolist()), psms["charge"].to_numpy())
        found = Annotator(peaks).match(ions, np.arange(len(psms)))
        is_tall = peaks.quantile[found.peak] <= TALL_PEAKS
        found = found.where(np.isin(found.ion_type, PLAIN_IONS) & is_tall)
        if len(found.peak):
            rt = spectra["rt_min"].to_numpy()[found.peptide]
            fragments = Calibration.fit(
                rt, peaks.mz[found.peak], ions.mz.flat[found.ion], wide.unit
            )
    return Calibrations(precursors, fragments, len(psms))


def fitting_tolerances(found: Calibrations, wide: Tolerances) -> Tolerances:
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
    precursors, fragments, _ = calibrations
    queries = queries.assign(mz=precursors.corrected(*queries[["rt", "observed_mz"]].T.to_numpy()))
    lists = msms["mz"].combine_chunks()
    offsets = lists.offsets.to_numpy()
    rt = np.repeat(msms["rt_min"].to_numpy(), np.diff(offsets))
    mz = fragments.corrected(rt, lists.flatten().to_numpy())
    column = pa.LargeListArray.from_arrays(offsets - offsets[0], mz)
    return msms.set_column(msms.schema.get_field_index("mz"), "mz", column), queries
