"""Correcting m/z for its drift over time and mass."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from isoflow.core.arrays import FloatArray, robust_sigma
from isoflow.identify.tolerances import Tolerance

NEIGHBOURS = 15  # PSMs in the running median
TYPICAL_MZ = 700.0


@dataclass(frozen=True)
class Calibration:
    """The error of m/z, in `unit`: a curve over retention time, plus a line over m/z."""

    unit: str
    rt: FloatArray
    drift: FloatArray
    slope: float
    sigma: float  # of the errors that remain

    @classmethod
    def fit(cls, rt: FloatArray, observed: FloatArray, true: FloatArray, unit: str) -> Self:
        """Errors that share a time are those of one PSM."""
        error = (observed - true) / Tolerance(1, unit).at(true)
        slope, centred = 0.0, true - TYPICAL_MZ
        for _ in range(2):
            by_time = pd.Series(error - slope * centred).groupby(rt).median()
            drift = by_time.rolling(NEIGHBOURS, center=True, min_periods=1).median().to_numpy()
            rest = error - np.interp(rt, by_time.index, drift)
            is_low = true <= np.median(true)
            if not is_low.all():
                rise = np.median(rest[~is_low]) - np.median(rest[is_low])
                slope = float(rise / (np.median(true[~is_low]) - np.median(true[is_low])))
        sigma = robust_sigma(rest - slope * centred)
        return cls(unit, by_time.index.to_numpy(), drift, slope, sigma)

    @classmethod
    def none(cls, tolerance: Tolerance) -> Self:
        """For a run with too few PSMs, whose errors are taken to fill the tolerance."""
        return cls(tolerance.unit, np.zeros(1), np.zeros(1), 0, tolerance.value / 4)

    @property
    def offset(self) -> float:
        return float(np.median(self.drift))

    def corrected(self, rt: FloatArray, mz: FloatArray) -> FloatArray:
        error = np.interp(rt, self.rt, self.drift) + self.slope * (mz - TYPICAL_MZ)
        return np.asarray(mz - error * Tolerance(1, self.unit).at(mz))
