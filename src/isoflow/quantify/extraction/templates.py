"""A consensus feature's isotope pattern, peak shape and boundaries, as its best run shows them."""

from typing import NamedTuple, Self

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.quantify.extraction.chromatograms import (
    ISOTOPES,
    TEMPLATE,
    Chromatograms,
    expected_shares,
)

GRID = 32
TELLING = 0.15  # the least share of an isotope from which the others can be foretold
USUAL_RATIO = 1.25  # a ratio of isotopes that is further from averagine's is disturbed
MAJOR = 0.4  # of the tallest isotope
TOO_TALL = 2.5  # times what averagine allows
SMOOTHING = 0.3  # of the uncertainty of the apex
FOOT = 0.02  # of the apex
RISE = 4.0
BELL_SIGMAS = 3.0  # on either side


class Templates(NamedTuple):
    """A row for each consensus feature. Where none was learned, the pattern is all 0."""

    pattern: FloatArray  # each isotope's share, or 0 for one that is left out
    error: FloatArray  # of each isotope's m/z, in the chromatograms' units
    shape: FloatArray  # GRID values from `start` to `end`, of which the highest is 1
    start: FloatArray  # minutes from the apex, as is the next
    end: FloatArray

    @classmethod
    def blank(cls, count: int) -> Self:
        sizes = ((ISOTOPES,), (ISOTOPES,), (GRID,), (), ())
        return cls._make(np.zeros((count, *size), np.float32) for size in sizes)

    def learn(self, run: Chromatograms) -> None:
        """Learn the templates of the consensus features whose best run this is."""
        _learn(run, np.flatnonzero(run.kind == TEMPLATE), self)

    def complete(self, rows: IntArray, mass: FloatArray, length: FloatArray) -> None:
        """Give these consensus features averagine's pattern, and a bell that spans `length`."""
        shares = expected_shares(mass)[:, 1:]
        self.pattern[rows, 1:] = shares / shares.sum(axis=1, keepdims=True)
        self.shape[rows] = np.exp(-0.5 * np.linspace(-BELL_SIGMAS, BELL_SIGMAS, GRID) ** 2)
        self.start[rows], self.end[rows] = -length / 2, length / 2

    def widths(self) -> FloatArray:
        """Each peak's area over its height, in minutes."""
        return np.asarray(self.shape.mean(axis=1) * (self.end - self.start))


@compiled_in_place
def height_at(templates: Templates, row: int, minutes: float) -> float:
    start, end = templates.start[row], templates.end[row]
    place = (minutes - start) / (end - start) * (GRID - 1)
    if not 0 <= place < GRID - 1:
        return 0.0
    left, right = templates.shape[row, int(place)], templates.shape[row, int(place) + 1]
    return float(left + (right - left) * (place - int(place)))


@compiled
def elution_profile(intensity: FloatArray, pattern: FloatArray) -> FloatArray:
    """The ion current in each scan, from the isotopes that agree with their weighted median.

    One isotope may be lost or disturbed in a scan, and the others still tell the truth.
    """
    profile, heights = np.zeros(len(intensity)), np.zeros(ISOTOPES)
    for scan in range(len(profile)):
        seen = 0.0
        for isotope in range(ISOTOPES):
            is_seen = pattern[isotope] > 0 and intensity[scan, isotope] > 0
            heights[isotope] = intensity[scan, isotope] / pattern[isotope] if is_seen else 0
            seen += pattern[isotope] * is_seen
        if seen < MAJOR / 2:
            continue
        middle = np.inf
        for height in heights:
            share = 0.0
            for isotope in range(ISOTOPES):
                share += pattern[isotope] * (0 < heights[isotope] <= height)
            if share >= seen / 3:
                middle = min(middle, height)
        for isotope in range(ISOTOPES):
            profile[scan] += min(heights[isotope], 1.5 * middle) * pattern[isotope] / seen
    return profile


@compiled
def _learn(run: Chromatograms, targets: IntArray, out: Templates) -> None:
    for target in targets:
        points, row = slice(run.offsets[target], run.offsets[target + 1]), run.consensus[target]
        intensity, pattern, sigma = run.intensity[points], out.pattern[row], run.apex_sigma[target]
        rt, weight = np.empty(len(intensity)), np.empty(len(intensity))
        for scan in range(len(rt)):
            rt[scan] = run.rt[run.first_scan[target] + scan] - run.apex[target]
            weight[scan] = np.exp(-0.5 * (rt[scan] / sigma) ** 2)
        if len(rt) < 3 or not _learn_pattern(intensity, weight, run.expected[target], pattern):
            continue
        profile = _smoothed(elution_profile(intensity, pattern), rt, SMOOTHING * sigma)
        apex = 0
        for scan in range(len(rt)):
            apex = scan if profile[scan] * weight[scan] > profile[apex] * weight[apex] else apex
        low, high = _boundary(profile, apex, -1), _boundary(profile, apex, 1)
        for scan in range(len(rt)):
            weight[scan] = profile[scan] * (low <= scan <= high)
        if high - low < 2 or not _learn_pattern(intensity, weight, run.expected[target], pattern):
            continue
        out.start[row], out.end[row] = rt[low], rt[high]
        _resample(profile[low : high + 1], rt[low : high + 1], weight.max(), out.shape[row])
        for isotope in range(ISOTOPES):
            total, moment = 1e-9, 0.0
            for scan in range(low, high + 1):
                total += weight[scan] * intensity[scan, isotope]
                moment += weight[scan] * intensity[scan, isotope] * run.error[points][scan, isotope]
            out.error[row, isotope] = moment / total


@compiled
def _learn_pattern(
    intensity: FloatArray, weight: FloatArray, expected: FloatArray, pattern: FloatArray
) -> bool:
    """Fill `pattern` from each isotope's ratio to the strongest. False if no isotope is seen."""
    sums, level, tallest = np.zeros(ISOTOPES), np.inf, expected.max()
    for isotope in range(1, ISOTOPES):
        seen, whole = 1e-30, 1e-30
        for scan in range(len(weight)):
            sums[isotope] += weight[scan] * intensity[scan, isotope]
            seen, whole = seen + weight[scan] * (intensity[scan, isotope] > 0), whole + weight[scan]
        if expected[isotope] >= MAJOR * tallest and seen > whole / 2:
            level = min(level, sums[isotope] / expected[isotope])
    for isotope in range(1, ISOTOPES):
        sums[isotope] *= sums[isotope] <= TOO_TALL * level * expected[isotope]
    anchor, total = np.argmax(sums), 0.0
    for isotope in range(ISOTOPES):
        area, of_anchor, both, whole = 0.0, 1e-30, 0.0, 0.0
        for scan in range(len(weight)):
            whole += weight[scan] * (intensity[scan, anchor] > 0)
            if sums[isotope] > 0 and intensity[scan, isotope] > 0 and intensity[scan, anchor] > 0:
                area += weight[scan] * intensity[scan, isotope]
                of_anchor += weight[scan] * intensity[scan, anchor]
                both += weight[scan]
        pattern[isotope] = area / of_anchor if both >= whole / 2 else 0
        total += pattern[isotope]
    for isotope in range(ISOTOPES):
        pattern[isotope] /= total + 1e-30
    return total > 0


@compiled_in_place
def _resample(profile: FloatArray, rt: FloatArray, top: float, shape: FloatArray) -> None:
    scan = 0
    for point in range(GRID):
        time = rt[0] + (rt[-1] - rt[0]) * point / (GRID - 1)
        while scan < len(rt) - 2 and rt[scan + 1] < time:
            scan += 1
        way = (time - rt[scan]) / (rt[scan + 1] - rt[scan] + 1e-12)
        shape[point] = (profile[scan] * (1 - way) + profile[scan + 1] * way) / top


@compiled
def _smoothed(profile: FloatArray, rt: FloatArray, sigma: float) -> FloatArray:
    """The profile under a Gaussian of `sigma` minutes. Single scans without signal are bridged."""
    for scan in range(1, len(rt) - 1):
        if profile[scan] == 0 and profile[scan - 1] > 0 and profile[scan + 1] > 0:
            profile[scan] = (profile[scan - 1] + profile[scan + 1]) / 2
    reach, smooth = int(2.5 * sigma * len(rt) / (rt[-1] - rt[0] + 1e-9)), np.empty(len(rt))
    for scan in range(len(rt)):
        total, norm = 0.0, 0.0
        for other in range(max(scan - reach, 0), min(scan + reach + 1, len(rt))):
            weight = np.exp(-0.5 * ((rt[other] - rt[scan]) / sigma) ** 2)
            total, norm = total + weight * profile[other], norm + weight
        smooth[scan] = total / norm
    return smooth


@compiled_in_place
def _boundary(profile: FloatArray, apex: int, step: int) -> int:
    """The peak's foot, or the bottom of a deep valley. A shallow one only splits a single peak."""
    scan, valley, top = apex, apex, profile[apex]
    while 0 <= scan + step < len(profile) and profile[scan] > FOOT * top:
        scan += step
        # The lower the valley, the smaller a rise that shows another peak.
        if profile[valley] * (1 + RISE * profile[valley] / top) < min(top, profile[scan]):
            return valley
        if profile[scan] >= top:
            top, valley = profile[scan], scan
        elif profile[scan] < profile[valley]:
            valley = scan
    return scan
