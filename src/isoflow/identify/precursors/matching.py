"""Matching PSMs to features, with a reason for each that has none."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.columns import columns_of
from isoflow.identify.calibration import Calibration
from isoflow.identify.precursors.finder import NONE, TIME_SLACK, FeatureFinder, Precursors
from isoflow.identify.psms.tables import MATCHES, PSMS, are_confident_targets
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.notation import neutral_mass
from isoflow.spectra.acquisition import same_voltage
from isoflow.spectra.features import FEATURES
from isoflow.spectra.msms import MSMS

WIDE_TOLERANCE = 40e-6
MIN_ANCHORS = 10
MAX_ERROR = 50e-6  # beyond this, the peptide's spelling does not explain the precursor
# The isotopes that an instrument may have picked, each from the mass at which it is high enough.
PICKED_ISOTOPES = {1: 0, 2: 0, 3: 2500, 4: 3500}

OUTSIDE_RUN = "outside the run's time range"
NO_MS1 = "no MS1 scans at its FAIMS voltage"
OTHER_ISOTOPE = "the feature here starts at another isotope"
OTHER_MOBILITY = "the feature here has another mobility"
OTHER_CHARGE = "the feature here has another charge"
OTHER_TIME = "features with this m/z and charge elute at other times"
NO_FEATURE = "no feature at this m/z"


def match_psms(psms: pa.Table, features: pa.Table, msms: pa.Table | None = None) -> pa.Table:
    """MATCHES from PSMS and FEATURES. `msms` adds the voltage and mobility of each spectrum.

    A PSM keeps the feature that it was searched for. Any other is looked up where its peptide
    should appear, since its precursor may be another ion of the same isolation window.
    """
    msms = MSMS.empty() if msms is None else msms
    scan_rows = pc.index_in(psms["native_id"], msms["native_id"])
    scans = msms.select(["precursor_mz", "faims_cv", "inv_k0"]).take(scan_rows)
    observed, charge, rt = (psms[name].to_numpy() for name in ("mz", "charge", "rt_min"))
    inv_k0 = pc.coalesce(psms["inv_k0"], scans["inv_k0"])
    reported = Precursors(observed, charge, rt, scans["faims_cv"].to_numpy(), inv_k0.to_numpy())
    finder, is_confident = FeatureFinder(features), are_confident_targets(psms)
    predicted, calibration = expected_mz(psms)
    expected = reported._replace(mz=predicted)
    to_features = _calibration_to_features(finder, expected, features, is_confident)
    attempts = [mz + to_features.error(rt, mz) for mz in (expected.mz, observed)]
    expected = expected._replace(mz=attempts[0])

    # A peptide of known mass has its monoisotope already. For any other, the features tell.
    doubtful = np.where(np.isnan(calculated_mz(psms)), expected.mz, np.nan)
    for steps, mass in PICKED_ISOTOPES.items():
        shifted = doubtful - steps * CARBON_13_STEP / charge
        attempts.append(np.where(doubtful * charge >= mass, shifted, np.nan))
    rows = pc.index_in(psms["feature_id"], features["feature_id"]).fill_null(NONE).to_numpy()
    for mz in attempts:
        rows = np.where(rows == NONE, finder.find(reported._replace(mz=mz)), rows)

    found = _take(features, rows)
    feature_mz = found["mz"].to_numpy()
    picked = np.where(scans["precursor_mz"].to_numpy() > 0, scans["precursor_mz"], observed)
    error = observed - _isotope_steps(observed, feature_mz, charge) * CARBON_13_STEP / charge
    columns = columns_of(psms) | {
        "inv_k0": inv_k0,
        "faims_cv": reported.faims_cv,
        "expected_mz": expected.mz,
        "feature_id": found["feature_id"],
        "intensity": found["intensity"],
        "error_ppm": ((error / feature_mz - 1) * 1e6).round(2),
        "isotope_shift": _isotope_steps(picked, feature_mz, charge),
        "thesis_feature_id": _take(features, finder.find_as_deepiso(reported))["feature_id"],
        "reason": pa.array(_reasons(finder, expected, features), pa.string(), mask=rows != NONE),
    }
    return MATCHES.build(columns, replace(PSMS.metadata(psms), calibration=calibration))


def calculated_mz(psms: pa.Table) -> FloatArray:
    """Each peptide's own m/z, or NaN where its mass is unknown or far from the precursor's."""
    mass = np.array([neutral_mass(peptide) for peptide in psms["peptide"].to_pylist()])
    calculated = mass / psms["charge"].to_numpy() + PROTON
    return np.where(abs(psms["mz"].to_numpy() / calculated - 1) < MAX_ERROR, calculated, np.nan)


def expected_mz(psms: pa.Table) -> tuple[FloatArray, Calibration]:
    """Where each peptide should be measured, and the calibration by which that follows.

    It is the search's, or else one fitted to the confident PSMs. Where a peptide's m/z is unknown,
    the precursor's stands.
    """
    rt, observed, calculated = psms["rt_min"].to_numpy(), psms["mz"].to_numpy(), calculated_mz(psms)
    sure = np.where(are_confident_targets(psms), calculated, np.nan)
    calibration = PSMS.metadata(psms).calibration or Calibration.fit(rt, observed, sure).smoothed()
    expected = calculated + calibration.error(rt, calculated)
    return np.where(np.isnan(calculated), observed, expected), calibration


def match_counts(matches: pa.Table) -> dict[str, float]:
    """One row of matching/summary.tsv, for a MATCHES table."""
    ours, deepiso = (len(matches[name].drop_null()) for name in ("feature_id", "thesis_feature_id"))
    share = round(ours / len(matches), 4) if len(matches) else np.nan
    return {"psms": len(matches), "matched": ours, "share": share, "matched_thesis": deepiso}


def _take(features: pa.Table, rows: IntArray) -> pa.Table:
    wanted = features.select(["feature_id", "mz", "intensity"])
    return wanted.take(pa.array(rows, mask=rows == NONE))


def _isotope_steps(mz: FloatArray, monoisotopic: FloatArray, charge: IntArray) -> FloatArray:
    return np.asarray(np.rint((mz - monoisotopic) * charge / CARBON_13_STEP))


def _calibration_to_features(
    finder: FeatureFinder, expected: Precursors, features: pa.Table, is_calibrant: BoolArray
) -> Calibration:
    """The error that is left where an engine reports precursors that it has recalibrated."""
    rows = finder.find(expected, max(WIDE_TOLERANCE, finder.tolerance))
    rows = np.where(is_calibrant, rows, NONE)
    measured = _take(features, rows)["mz"].to_numpy()
    calibration = Calibration.fit(expected.rt, measured, expected.mz).smoothed()
    rest = measured - calibration.error(expected.rt, expected.mz) - expected.mz
    agreeing = np.sum(abs(rest) < expected.mz * finder.tolerance / 2)
    return calibration if agreeing >= max(MIN_ANCHORS, np.sum(rows != NONE) / 2) else Calibration()


def _reasons(finder: FeatureFinder, wanted: Precursors, features: pa.Table) -> NDArray[np.str_]:
    run, pairs = FEATURES.metadata(features), finder.near(wanted, wanted.mz * finder.tolerance)

    def has_pair(is_counted: BoolArray) -> BoolArray:
        return np.isin(np.arange(len(wanted.mz)), pairs.precursor[is_counted])

    is_early = wanted.rt < run.rt_first - TIME_SLACK
    is_late = wanted.rt > run.rt_last + TIME_SLACK
    neighbours = (wanted.mz + steps * CARBON_13_STEP / wanted.charge for steps in (-2, -1, 1))
    voltages = np.array(run.faims_cvs, float)
    causes = {
        OUTSIDE_RUN: is_early | is_late,
        NO_MS1: ~same_voltage(wanted.faims_cv[:, None], voltages).any(axis=1),
        OTHER_ISOTOPE: np.any([finder.find(wanted._replace(mz=m)) != NONE for m in neighbours], 0),
        OTHER_MOBILITY: has_pair(pairs.has_charge & (pairs.lag <= finder.time_slack)),
        OTHER_CHARGE: has_pair((pairs.lag <= finder.time_slack) & (pairs.mobility_lag == 0)),
        OTHER_TIME: has_pair(pairs.has_charge),
    }
    return np.select(list(causes.values()), list(causes), NO_FEATURE)
