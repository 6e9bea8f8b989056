"""Looking features up by m/z, charge, time and FAIMS voltage."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.arrays import BoolArray, FloatArray, IntArray, pairs_within
from isoflow.tables import notes_of

MIN_TOLERANCE_PPM = 10.0
TOLERANCE_IN_PRECISIONS = 5.0
TIME_SLACK = 0.1  # minutes; MS/MS is often triggered just beyond a feature's last clear scan
THESIS_MZ, THESIS_TIME = 0.01, 0.2
NONE = -1


class Precursors(NamedTuple):
    mz: FloatArray
    charge: IntArray
    rt: FloatArray
    faims_cv: FloatArray  # NaN where there is none, or it is unknown


class Pairs(NamedTuple):
    """Precursors and the features near them in m/z, at their voltage."""

    precursor: IntArray
    feature: IntArray
    has_charge: BoolArray
    lag: FloatArray  # minutes by which the precursor lies outside the feature


class FeatureFinder:
    def __init__(self, features: pa.Table) -> None:
        precision = notes_of(features).get("precision_ppm", 0)
        self.tolerance = 1e-6 * max(MIN_TOLERANCE_PPM, TOLERANCE_IN_PRECISIONS * precision)
        self._mz, self._start, self._apex, self._end, self._intensity, self._charge = (
            features[name].to_numpy()
            for name in ("mz", "rt_start", "rt_apex", "rt_end", "intensity", "charge")
        )
        self._faims_cv = voltages_of(features)

    def find(self, wanted: Precursors, tolerance: float | None = None) -> IntArray:
        """The row of the feature nearest in time, and among those that span it the largest."""
        pairs = self.near(wanted, wanted.mz * (tolerance or self.tolerance))
        return self._best(wanted, pairs, pairs.lag, TIME_SLACK)

    def find_as_thesis(self, wanted: Precursors) -> IntArray:
        """By the rule of the DeepIso and PointIso papers, which looks at the apex alone."""
        pairs = self.near(wanted, THESIS_MZ)
        distance = abs(self._apex[pairs.feature] - wanted.rt[pairs.precursor])
        return self._best(wanted, pairs, distance, THESIS_TIME)

    def near(self, wanted: Precursors, reach: FloatArray | float) -> Pairs:
        precursor, feature = pairs_within(wanted.mz, self._mz, reach)
        is_kept = same_voltage(wanted.faims_cv[precursor], self._faims_cv[feature])
        precursor, feature = precursor[is_kept], feature[is_kept]
        rt = wanted.rt[precursor]
        lag = np.maximum(self._start[feature] - rt, rt - self._end[feature]).clip(min=0)
        return Pairs(precursor, feature, self._charge[feature] == wanted.charge[precursor], lag)

    def _best(self, wanted: Precursors, pairs: Pairs, cost: FloatArray, limit: float) -> IntArray:
        order = np.lexsort((-self._intensity[pairs.feature], cost))
        order = order[(pairs.has_charge & (cost <= limit))[order]]
        precursors, first = np.unique(pairs.precursor[order], return_index=True)
        rows = np.full(len(wanted.mz), NONE)
        rows[precursors] = pairs.feature[order[first]]
        return rows


def voltages_of(table: pa.Table) -> FloatArray:
    if "faims_cv" not in table.column_names:
        return np.full(len(table), np.nan)
    return np.asarray(table["faims_cv"].to_numpy(), float)


def same_voltage(one: FloatArray | float, other: FloatArray) -> BoolArray:
    """An unknown voltage goes with any."""
    return ~(abs(one - other) > 0.01)
