"""The intensity at which a run's detector is saturated, if it ever is."""

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray

FLAT_TOP, FLAT_POINTS = (
    0.9999,
    3,
)  # so many of a peak's points this near the highest are no accident
MIN_POINTS = 8
TALL = 0.3  # of the run's highest point
STRONG = 0.03  # of the run's highest point; fainter isotopes are under-reported by some analysers
HALF = 0.5  # of a peak's top, below which its flanks lie
DEFICIT = 0.2  # as a natural logarithm


def ceiling_of(intensity: FloatArray, offsets: IntArray) -> float | None:
    """From the chromatograms of a run's features, with a column for each isotope.

    A detector that clips gives many points of one height. One that yields gradually shows in tall
    peaks, whose tallest isotope falls behind the others towards the apex.
    """
    highest = float(intensity.max(initial=0))
    if highest <= 0:
        return None
    strong = np.nonzero(intensity >= TALL * highest)[0]
    targets = np.unique(offsets.searchsorted(strong, side="right") - 1)
    peaks = [intensity[offsets[target] : offsets[target + 1]].clip(min=0) for target in targets]
    flat = max(np.count_nonzero(peak >= FLAT_TOP * highest) for peak in peaks)
    ceiling = FLAT_TOP * highest if flat >= FLAT_POINTS else np.inf

    levels, deficits = np.concatenate([_deficits(peak, STRONG * highest) for peak in peaks], axis=1)
    order = np.argsort(-levels, kind="stable")
    for start in range(0, len(order) - MIN_POINTS + 1, MIN_POINTS):
        if np.median(deficits[rows := order[start : start + MIN_POINTS]]) < DEFICIT:
            break
        ceiling = min(ceiling, levels[rows[-1]])
    return float(ceiling) if ceiling < np.inf else None


def _deficits(peak: FloatArray, least: float) -> FloatArray:
    """The tallest isotope's points at the top, and how far each lies below the flanks' ratio."""
    second, first = np.argsort(peak.sum(axis=0))[-2:]
    tall, lesser = peak[(peak[:, first] > least) & (peak[:, second] > 0)][:, [first, second]].T
    ratio, is_flank = np.log(tall / lesser), tall < HALF * tall.max(initial=0)
    if is_flank.sum() < 2:
        return np.empty((2, 0))
    return np.stack([tall, np.median(ratio[is_flank]) - ratio])[:, ~is_flank]
