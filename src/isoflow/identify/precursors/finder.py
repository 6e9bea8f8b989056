"""Looking features up by m/z, charge, time, mobility and FAIMS voltage."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, pairs_within
from isoflow.core.columns import optional_column
from isoflow.spectra.acquisition import same_voltage
from isoflow.spectra.features import FEATURES

MIN_TOLERANCE_PPM = 10.0
TOLERANCE_IN_PRECISIONS = 5.0
TIME_SLACK = 0.1  # minutes; MS/MS is often triggered just beyond a feature's last clear scan
MOBILITY_SLACK = 0.02  # 1/K0 beyond a feature's range; about what a quadrupole window spans
DEEPISO_MZ, DEEPISO_RT, DEEPISO_MOBILITY = 0.01, 0.2, 0.01
NONE = -1


class Precursors(NamedTuple):
    """Ions to find features for, with retention times in minutes and 1/K0 in V·s/cm²."""

    mz: FloatArray
    charge: IntArray
    rt: FloatArray
    faims_cv: FloatArray  # NaN where there is none, or it is unknown
    inv_k0: FloatArray  # likewise


class Pairs(NamedTuple):
    """Precursors and the features near them in m/z, at their voltage."""

    precursor: IntArray
    feature: IntArray
    has_charge: BoolArray
    lag: FloatArray  # minutes by which the precursor lies outside the feature
    mobility_lag: FloatArray  # the same in 1/K0, and 0 where either has none


class FeatureFinder:
    """Finds precursors among a run's FEATURES. Tolerances are relative, and NONE is no row."""

    def __init__(self, features: pa.Table) -> None:
        run = FEATURES.metadata(features)
        scatter = TOLERANCE_IN_PRECISIONS * run.precision_ppm
        self.tolerance = 1e-6 * float(np.fmax(MIN_TOLERANCE_PPM, scatter))
        # With ion mobility a feature ends on its flanks, where PASEF may already have picked it.
        width = run.peak_width_min * ("inv_k0" in features.column_names)
        self.time_slack = float(np.fmax(TIME_SLACK, width))
        self._mz, self._start, self._apex, self._end, self._intensity, self._charge = (
            features[name].to_numpy()
            for name in ("mz", "rt_start", "rt_apex", "rt_end", "intensity", "charge")
        )
        self._faims_cv, self._inv_k0, self._inv_k0_start, self._inv_k0_end = (
            optional_column(features, name)
            for name in ("faims_cv", "inv_k0", "inv_k0_start", "inv_k0_end")
        )

    def find(self, wanted: Precursors, tolerance: float | None = None) -> IntArray:
        """The row of the nearest feature, and among those that span a precursor the largest."""
        pairs = self.near(wanted, wanted.mz * (tolerance or self.tolerance))
        distance = np.maximum(pairs.lag / self.time_slack, pairs.mobility_lag / MOBILITY_SLACK)
        return self._best(wanted, pairs, distance)

    def find_as_deepiso(self, wanted: Precursors) -> IntArray:
        """By the rule of the DeepIso and PointIso papers, which looks at the apex alone."""
        pairs = self.near(wanted, DEEPISO_MZ)
        time = abs(self._apex[pairs.feature] - wanted.rt[pairs.precursor]) / DEEPISO_RT
        mobility = abs(self._inv_k0[pairs.feature] - wanted.inv_k0[pairs.precursor])
        return self._best(wanted, pairs, np.fmax(time, mobility / DEEPISO_MOBILITY))

    def near(self, wanted: Precursors, reach: FloatArray | float) -> Pairs:
        precursor, feature = pairs_within(wanted.mz, self._mz, reach)
        is_kept = same_voltage(wanted.faims_cv[precursor], self._faims_cv[feature])
        precursor, feature = precursor[is_kept], feature[is_kept]
        rt = wanted.rt[precursor]
        lag = np.maximum(self._start[feature] - rt, rt - self._end[feature]).clip(min=0)
        inv_k0 = wanted.inv_k0[precursor]
        lowest, highest = self._inv_k0_start[feature], self._inv_k0_end[feature]
        beyond = np.maximum(lowest - inv_k0, inv_k0 - highest)
        has_charge = self._charge[feature] == wanted.charge[precursor]
        return Pairs(precursor, feature, has_charge, lag, np.fmax(beyond, 0))

    def _best(self, wanted: Precursors, pairs: Pairs, distance: FloatArray) -> IntArray:
        """Each precursor's nearest feature of its charge, within a `distance` of 1, or NONE."""
        order = np.lexsort((-self._intensity[pairs.feature], distance))
        order = order[(pairs.has_charge & (distance <= 1))[order]]
        precursors, first = np.unique(pairs.precursor[order], return_index=True)
        rows = np.full(len(wanted.mz), NONE)
        rows[precursors] = pairs.feature[order[first]]
        return rows
