"""A fragment spectrum's peaks, on scales that all instruments share."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.peptides.masses import ISOTOPE_STEP

MAX_MASS = 5000
MOST_PEAKS = 500
REFERENCE_RANK = 6  # the very highest peaks are often reporters or the precursor
DECADES = 3.0
NEIGHBOURHOOD = 40.0  # m/z
NONE = -1


class Peaks(NamedTuple):
    mz: FloatArray
    log_intensity: FloatArray  # scaled to about 1 for the highest peaks
    rank_score: FloatArray  # 1 / √rank by intensity, among the peaks of its neighbourhood
    is_isotope: FloatArray  # 1 where it looks like a later isotope of the peak below
    mz_index: IntArray  # the first peak from each whole m/z on


def normalise_peaks(mz: FloatArray, intensity: FloatArray) -> Peaks:
    usable = np.flatnonzero((intensity > 0) & (mz > 0) & (mz < MAX_MASS))
    highest = usable[np.argsort(-intensity[usable], kind="stable")[:MOST_PEAKS]]
    reference = intensity[highest[:REFERENCE_RANK]].min(initial=np.inf)
    kept = highest[np.argsort(mz[highest], kind="stable")]
    return _annotate(mz[kept].astype(np.float64), (intensity[kept] / reference).astype(np.float64))


@compiled_in_place
def usual_error(mz: float) -> float:
    """The error in m/z that is still usual, on an instrument that is not well calibrated."""
    return 0.002 + 12e-6 * mz


@compiled_in_place
def closeness(error: float, scale: float) -> float:
    """A rational quadratic kernel, 1 at no error. It is cheaper than a Gaussian."""
    return 1 / (1 + 0.25 * (error / scale) ** 2) ** 2


@compiled_in_place
def best_peak(peaks: Peaks, mz: float, scale: float) -> int:
    """The peak with the highest log intensity × closeness to `mz`, or NONE."""
    low, high = mz - 2.5 * scale, mz + 2.5 * scale
    if not 0 < low < len(peaks.mz_index):
        return NONE
    best, best_weight = NONE, 0.0
    for peak in range(peaks.mz_index[int(low)], len(peaks.mz)):
        if peaks.mz[peak] > high:
            break
        if peaks.mz[peak] >= low:
            weight = peaks.log_intensity[peak] * closeness(peaks.mz[peak] - mz, scale)
            if weight > best_weight:
                best, best_weight = peak, weight
    return best


@compiled
def _annotate(mz: FloatArray, height: FloatArray) -> Peaks:
    log_intensity = np.clip(1 + np.log10(height) / DECADES, 0.1, 1.5)
    mz_index = np.searchsorted(mz, np.arange(int(mz[-1]) + 1 if len(mz) else 0) * 1.0)
    peaks = Peaks(mz, log_intensity, np.zeros(len(mz)), np.zeros(len(mz)), mz_index)
    lows, highs = np.searchsorted(mz, mz - NEIGHBOURHOOD), np.searchsorted(mz, mz + NEIGHBOURHOOD)
    for peak in range(len(mz)):
        higher = 0
        for other in range(lows[peak], highs[peak]):
            higher += height[other] > height[peak]
        peaks.rank_score[peak] = (1 + higher) ** -0.5
        for charge in (1, 2):
            below = best_peak(peaks, mz[peak] - ISOTOPE_STEP / charge, usual_error(mz[peak]) / 2)
            if below != NONE and height[peak] < height[below] * (0.3 + mz[peak] * charge / 1200):
                peaks.is_isotope[peak] = 1
    return peaks
