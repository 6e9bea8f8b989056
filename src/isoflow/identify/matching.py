"""Matching PSMs to features, with a reason for each that has none."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.arrays import FloatArray, IntArray
from isoflow.chemistry import CARBON_13_STEP
from isoflow.identify.calibration import expected_mz
from isoflow.tables import MATCHES, notes_of

MIN_TOLERANCE_PPM = 10.0
TOLERANCE_IN_PRECISIONS = 5.0
TIME_SLACK = 0.1  # minutes; MS/MS is often triggered just beyond a feature's last clear scan

OUTSIDE_RUN = "outside the run's time range"
OTHER_ISOTOPE = "the feature here starts at another isotope"
OTHER_CHARGE = "the feature here has another charge"
OTHER_TIME = "features with this m/z and charge elute at other times"
NO_FEATURE = "no feature at this m/z"


class Precursor(NamedTuple):
    mz: float
    charge: int
    rt: float


class FeatureFinder:
    """Looks features up by m/z, charge and time."""

    def __init__(self, features: pa.Table) -> None:
        notes = notes_of(features)
        self.features = features.sort_by("mz")
        self._mz, self._start, self._end, self._intensity, self._charge = (
            self.features[name].to_numpy()
            for name in ("mz", "rt_start", "rt_end", "intensity", "charge")
        )
        precision = notes.get("precision_ppm", 0)
        self._tolerance = 1e-6 * max(MIN_TOLERANCE_PPM, TOLERANCE_IN_PRECISIONS * precision)
        self._rt_range = (notes.get("rt_first", -np.inf), notes.get("rt_last", np.inf))

    def find(self, precursor: Precursor) -> int | None:
        """The row of the feature nearest in time, and among those that cover it the largest."""
        rows = self._covering(precursor)
        if len(rows) == 0:
            return None
        return int(rows[np.lexsort((-self._intensity[rows], self._lag(rows, precursor.rt)))[0]])

    def explain_miss(self, precursor: Precursor) -> str:
        mz, charge, rt = precursor
        if not self._rt_range[0] - TIME_SLACK <= rt <= self._rt_range[1] + TIME_SLACK:
            return OUTSIDE_RUN
        neighbours = (mz + steps * CARBON_13_STEP / charge for steps in (-2, -1, 1))
        if any(len(self._covering(Precursor(other, charge, rt))) for other in neighbours):
            return OTHER_ISOTOPE
        rows = self._near(mz)
        if np.any(self._lag(rows, rt) <= TIME_SLACK):
            return OTHER_CHARGE
        return OTHER_TIME if np.any(self._charge[rows] == charge) else NO_FEATURE

    def _near(self, mz: float) -> IntArray:
        reach = mz * self._tolerance
        low, high = np.searchsorted(self._mz, [mz - reach, mz + reach])
        return np.arange(low, high)

    def _lag(self, rows: IntArray, rt: float) -> FloatArray:
        return np.asarray(np.maximum(self._start[rows] - rt, rt - self._end[rows]).clip(min=0))

    def _covering(self, precursor: Precursor) -> IntArray:
        rows = self._near(precursor.mz)
        is_in_time = self._lag(rows, precursor.rt) <= TIME_SLACK
        return np.asarray(rows[is_in_time & (self._charge[rows] == precursor.charge)])


def match_psms(psms: pa.Table, features: pa.Table) -> pa.Table:
    """Every PSM with its feature, or with the reason that it has none."""
    finder = FeatureFinder(features)
    rows, reasons = [], []
    columns = (psms[name].to_pylist() for name in ("mz", "charge", "rt_min"))
    for expected, observed, charge, rt in zip(expected_mz(psms), *columns, strict=True):
        precursor = Precursor(expected, charge, rt)
        row = finder.find(precursor)
        if row is None:
            row = finder.find(precursor._replace(mz=observed))
        rows.append(row)
        reasons.append(finder.explain_miss(precursor) if row is None else None)
    found = finder.features.select(["feature_id", "mz", "intensity"]).take(
        pa.array(rows, pa.int64())
    )
    return MATCHES.build(
        {name: psms[name] for name in psms.column_names}
        | {
            "feature_id": found["feature_id"],
            "intensity": found["intensity"],
            "error_ppm": ((psms["mz"].to_numpy() / found["mz"].to_numpy() - 1) * 1e6).round(2),
            "isotope_shift": [None] * len(rows),
            "thesis_feature_id": [None] * len(rows),
            "reason": reasons,
        },
        **notes_of(psms),
    )
