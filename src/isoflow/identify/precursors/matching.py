"""Matching PSMs to features, with a reason for each that has none."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.columns import columns_of
from isoflow.core.tables import MATCHES, MSMS, notes_of
from isoflow.identify.precursors.finder import NONE, TIME_SLACK, FeatureFinder, Precursors
from isoflow.identify.precursors.mass_errors import calculated_mz, drift, expected_mz
from isoflow.identify.psms.hits import are_confident_targets
from isoflow.peptides.masses import CARBON_13_STEP
from isoflow.spectra.acquisition import same_voltage

WIDE_TOLERANCE = 40e-6
MIN_ANCHORS = 10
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
    """MATCHES from PSMS and FEATURES. `msms` adds the voltage and mobility of each spectrum."""
    msms = MSMS.schema.empty_table() if msms is None else msms
    scans = msms.select(["precursor_mz", "faims_cv", "inv_k0"]).take(
        pc.index_in(psms["native_id"], msms["native_id"])
    )
    observed, charge, rt = (psms[name].to_numpy() for name in ("mz", "charge", "rt_min"))
    inv_k0 = pc.coalesce(psms["inv_k0"], scans["inv_k0"])
    reported = Precursors(observed, charge, rt, scans["faims_cv"].to_numpy(), inv_k0.to_numpy())
    finder = FeatureFinder(features)
    expected = reported._replace(mz=expected_mz(psms))
    correction = 1 + _drift_to_features(finder, expected, features, are_confident_targets(psms))
    expected = expected._replace(mz=expected.mz * correction)

    # A peptide of known mass has its monoisotope already. For any other, the features tell.
    doubtful = np.where(np.isnan(calculated_mz(psms)), expected.mz, np.nan)
    attempts = [expected.mz, observed * correction]
    for steps, mass in PICKED_ISOTOPES.items():
        shifted = doubtful - steps * CARBON_13_STEP / charge
        attempts.append(np.where(doubtful * charge >= mass, shifted, np.nan))
    rows = np.full(len(psms), NONE)
    for mz in attempts:
        rows = np.where(rows == NONE, finder.find(reported._replace(mz=mz)), rows)

    found = _take(features, rows)
    feature_mz = found["mz"].to_numpy()
    picked = np.where(scans["precursor_mz"].to_numpy() > 0, scans["precursor_mz"], observed)
    error = observed - _isotope_steps(observed, feature_mz, charge) * CARBON_13_STEP / charge
    return MATCHES.build(
        columns_of(psms)
        | {
            "inv_k0": inv_k0,
            "feature_id": found["feature_id"],
            "intensity": found["intensity"],
            "error_ppm": ((error / feature_mz - 1) * 1e6).round(2),
            "isotope_shift": _isotope_steps(picked, feature_mz, charge),
            "thesis_feature_id": _take(features, finder.find_as_deepiso(reported))["feature_id"],
            "reason": pa.array(
                _reasons(finder, expected, features), pa.string(), mask=rows != NONE
            ),
        },
        **notes_of(psms),
    )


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


def _drift_to_features(
    finder: FeatureFinder, expected: Precursors, features: pa.Table, is_calibrant: BoolArray
) -> FloatArray:
    """The error that is left where an engine reports precursors that it has recalibrated."""
    rows = finder.find(expected, max(WIDE_TOLERANCE, finder.tolerance))
    rows = np.where(is_calibrant, rows, NONE)
    error = _take(features, rows)["mz"].to_numpy() / expected.mz - 1
    trend = drift(expected.rt, error)
    agreeing = np.sum(abs(error - trend) < finder.tolerance / 2)
    is_sound = agreeing >= max(MIN_ANCHORS, np.sum(rows != NONE) / 2)
    return trend if is_sound else np.zeros_like(trend)


def _reasons(finder: FeatureFinder, wanted: Precursors, features: pa.Table) -> NDArray[np.str_]:
    notes, pairs = notes_of(features), finder.near(wanted, wanted.mz * finder.tolerance)

    def has_pair(is_counted: BoolArray) -> BoolArray:
        return np.isin(np.arange(len(wanted.mz)), pairs.precursor[is_counted])

    is_early = wanted.rt < notes.get("rt_first", -np.inf) - TIME_SLACK
    is_late = wanted.rt > notes.get("rt_last", np.inf) + TIME_SLACK
    neighbours = (wanted.mz + steps * CARBON_13_STEP / wanted.charge for steps in (-2, -1, 1))
    voltages = np.array(notes.get("faims_cvs", [None]), float)
    causes = {
        OUTSIDE_RUN: is_early | is_late,
        NO_MS1: ~same_voltage(wanted.faims_cv[:, None], voltages).any(axis=1),
        OTHER_ISOTOPE: np.any([finder.find(wanted._replace(mz=m)) != NONE for m in neighbours], 0),
        OTHER_MOBILITY: has_pair(pairs.has_charge & (pairs.lag <= finder.time_slack)),
        OTHER_CHARGE: has_pair((pairs.lag <= finder.time_slack) & (pairs.mobility_lag == 0)),
        OTHER_TIME: has_pair(pairs.has_charge),
    }
    return np.select(list(causes.values()), list(causes), NO_FEATURE)
