"""The error of measured m/z, as it drifts over time and grows with m/z."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isoflow.core.arrays import FloatArray, offsets_of, robust_sigma
from isoflow.identify.tolerances import Tolerance

NEIGHBOURS = 15  # PSMs in the running median
TYPICAL_MZ = 700.0
MIN_FOR_SLOPE = 10  # errors
TIMES_PER_KNOT, MAX_KNOTS = 30, 100


@dataclass(frozen=True)
class Calibration:
    """The error in `unit` is `drift`, interpolated over `rt`, plus `slope` × (m/z − TYPICAL_MZ)."""

    unit: str = "ppm"
    sigma: float = 0.0  # of the errors that remain
    slope: float = 0.0
    rt: Sequence[float] = (0.0,)  # in minutes
    drift: Sequence[float] = (0.0,)

    @classmethod
    def fit(cls, rt: FloatArray, observed: FloatArray, true: FloatArray, unit: str = "ppm") -> Self:
        """Fit to pairs of m/z, skipping any with a NaN. Pairs that share a time are of one PSM."""
        error = (observed - true) / Tolerance(1, unit).at(true)
        is_known = np.isfinite(rt + error)
        rt, true, error = rt[is_known], true[is_known], error[is_known]
        if not len(rt):
            return cls(unit)
        slope, centred, is_low = 0.0, true - TYPICAL_MZ, true <= np.median(true)
        for _ in range(2):
            times, drift = _running_median(rt, error - slope * centred)
            rest = error - np.interp(rt, times, drift)
            if len(rt) >= MIN_FOR_SLOPE and not is_low.all():
                rise = np.median(rest[~is_low]) - np.median(rest[is_low])
                slope = float(rise / (np.median(true[~is_low]) - np.median(true[is_low])))
        sigma = robust_sigma(rest - slope * centred)
        return cls(unit, sigma, slope, times.tolist(), drift.tolist())

    def smoothed(self) -> Self:
        """The same calibration with a few robust knots, to be stored and shown."""
        count = min(max(len(self.rt) // TIMES_PER_KNOT, 1), MAX_KNOTS)
        blocks = np.array_split(np.column_stack([self.rt, self.drift]), count)
        rt, drift = np.array([np.median(block, axis=0) for block in blocks]).T.round(4)
        return replace(self, rt=rt.tolist(), drift=drift.tolist())

    def error(self, rt: FloatArray, mz: FloatArray) -> FloatArray:
        """How much too high `mz` is measured at the time `rt`, in units of m/z."""
        error = np.interp(rt, self.rt, self.drift) + self.slope * (mz - TYPICAL_MZ)
        return np.asarray(error * Tolerance(1, self.unit).at(mz))


def _running_median(rt: FloatArray, error: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distinct times, and at each the median of the times' own medians around it."""
    ordered = error[np.lexsort((error, rt))]
    times, counts = np.unique(rt, return_counts=True)
    starts = offsets_of(counts)[:-1]
    medians = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    padded = np.pad(medians, NEIGHBOURS // 2, constant_values=np.nan)
    return times, np.nanmedian(np.lib.stride_tricks.sliding_window_view(padded, NEIGHBOURS), axis=1)
