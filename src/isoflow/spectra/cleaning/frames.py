"""From the raw points of an ion mobility frame to centroids in m/z and mobility.

A time-of-flight detector reports single ions, scattered over a few of its bins and some tens of
mobility scans. Points that reach one maximum of the kernel density by hill climbing are a peak.
"""

from typing import NamedTuple

import numpy as np

from isoflow.core import simd
from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.core.simd import LANES, maximum, multiply_add, spread, spread_from, where_above

COLUMN_WIDTH = 7e-6  # of the m/z; a peak at a resolution of 40,000 is 3.5 of these wide
COLUMN_SIGMA = 1.3
COLUMN_REACH = 3
CLIMB_COLUMNS = 2
MOBILITY_REACH = 0.02  # 1/K0; about a peak's width at half height
MIN_POINTS = 5  # fewer are the detector's noise
USUAL_SCAN_STEP, FINEST_SCAN_STEP = 0.0015, 1e-4  # 1/K0
# In the squared distance of columns, a cubic that is the Gaussian within reach and negative beyond.
_SQUARES = np.arange(COLUMN_REACH + 1.0) ** 2
C3, C2, C1, C0 = np.linalg.solve(np.vander(_SQUARES), np.exp(-_SQUARES / (2 * COLUMN_SIGMA**2)))


class Centroids(NamedTuple):
    mz: FloatArray
    intensity: FloatArray
    mobility: FloatArray  # for each peak its 1/K0, and the standard deviation of its points


class Columns(NamedTuple):
    """Points by narrow columns of m/z, and by falling mobility within a column.

    All but `mz` have LANES values to spare at their end.
    """

    mz: FloatArray
    column: FloatArray
    intensity: FloatArray
    mobility: FloatArray


class Clusters(NamedTuple):
    """A frame's points, each with the peak that it belongs to, or -1."""

    rows: IntArray  # where each point was in the frame
    columns: Columns
    density: FloatArray
    peak: IntArray

    def centroids(self) -> tuple[Centroids, IntArray]:
        """The centroids, sorted by m/z, and the number of the peak that each stands for."""
        total, first, second, weight, mz, inv_k0 = _moments(self.columns, self.density, self.peak).T
        variance = second / total - (first / total) ** 2
        shape = np.column_stack([inv_k0 / weight, np.sqrt(np.maximum(variance, 0))]).astype("f4")
        order = np.argsort(mz := mz / weight, kind="stable")
        return Centroids(mz[order], total[order].astype("f4"), shape[order]), order


def cluster_frame(mz: FloatArray, intensity: FloatArray, mobility: FloatArray) -> Clusters:
    """Group a frame's raw points into peaks. `mobility` is each point's 1/K0."""
    rows = np.flatnonzero((intensity > 0) & (mz > 1))
    mz = np.require(mz, "f8", ["C", "W"])
    intensity, mobility = (np.require(values, "f4", ["C", "W"]) for values in (intensity, mobility))
    if np.any(mobility[1:] > mobility[:-1]):
        rows = rows[np.argsort(-mobility[rows], kind="stable")]
    # With its rank in its lower half, each column is sorted stably by the quickest sort there is.
    keys = _keys(mz, rows)
    keys.sort()
    min_points = _fewest_points(_scan_step(mobility, rows))
    arranged, columns = _arrange(keys, rows, mz, intensity, mobility)
    density = _density(columns)
    return Clusters(arranged, columns, density, _peaks(_climb(columns, density), min_points))


def _fewest_points(scan_step: float) -> int:
    """The points that a peak needs: fewer in coarse scans, and none if already centroided."""
    scale = 0 if scan_step < FINEST_SCAN_STEP else min(USUAL_SCAN_STEP / scan_step, 1)
    return round(MIN_POINTS * scale)


@compiled_in_place
def _scan_step(mobility: FloatArray, falling: IntArray) -> float:
    least = np.inf
    for n in range(1, len(falling)):
        step = mobility[falling[n - 1]] - mobility[falling[n]]
        if step > 0:
            least = min(least, step)
    return least


@compiled
def _keys(mz: FloatArray, rows: IntArray) -> IntArray:
    keys = np.empty(len(rows), np.int64)
    for rank, row in enumerate(rows):
        keys[rank] = int(np.log(mz[row]) / COLUMN_WIDTH) << 32 | rank
    return keys


@compiled
def _arrange(
    keys: IntArray, rows: IntArray, mz: FloatArray, intensity: FloatArray, mobility: FloatArray
) -> tuple[IntArray, Columns]:
    arranged, padded = np.empty(len(keys), np.int32), np.zeros((3, len(keys) + LANES), np.float32)
    out = Columns(np.empty(len(keys)), padded[0], padded[1], padded[2])
    for point, key in enumerate(keys):
        arranged[point], out.column[point] = rows[key & 0xFFFFFFFF], key >> 32
    for point, row in enumerate(arranged):
        out.mz[point], out.intensity[point] = mz[row], intensity[row]
        out.mobility[point] = mobility[row]
    return arranged, out


@compiled_in_place
def _within_reach(columns: Columns, start: int, reach: int) -> tuple[int, int]:
    """The range of points whose columns are near those of the LANES points from `start`."""
    column, count = columns.column, len(columns.mz)
    low, high = start, min(start + LANES, count)
    lowest, highest = column[low] - reach, column[high - 1] + reach
    while low > 0 and column[low - 1] >= lowest:
        low -= 1
    while high < count and column[high] <= highest:
        high += 1
    return low, high


@compiled
def _density(columns: Columns) -> FloatArray:
    """Each point's kernel density. SIMD over all nearby points is quicker than selecting."""
    density, zero = np.empty(len(columns.column), np.float32), spread(0)
    for start in range(0, len(columns.mz), LANES):
        column, mobility = simd.load(columns.column, start), simd.load(columns.mobility, start)
        total = zero
        low, high = _within_reach(columns, start, COLUMN_REACH)
        for other in range(low, high):
            square = column - spread_from(columns.column, other)
            square = square * square
            across = multiply_add(square, spread(C3), spread(C2))
            across = multiply_add(multiply_add(across, square, spread(C1)), square, spread(C0))
            drift = mobility - spread_from(columns.mobility, other)
            along = multiply_add(drift * drift, spread(-(MOBILITY_REACH**-2)), spread(1))
            along = maximum(along, zero)
            weight = maximum(across, zero) * along * along
            total = multiply_add(weight, spread_from(columns.intensity, other), total)
        simd.store(density, start, total)
    return density


@compiled
def _climb(columns: Columns, density: FloatArray) -> IntArray:
    """For each point the densest one near it. Of equal ones, the first."""
    uphill, zero = np.empty(len(density), np.float32), spread(0)
    scale, reach = spread(MOBILITY_REACH / (CLIMB_COLUMNS + 0.5)), spread(MOBILITY_REACH**2)
    for start in range(0, len(columns.mz), LANES):
        column, mobility = simd.load(columns.column, start), simd.load(columns.mobility, start)
        best, highest = zero, spread(-1)
        low, high = _within_reach(columns, start, CLIMB_COLUMNS)
        for other in range(low, high):
            gap = (column - spread_from(columns.column, other)) * scale
            drift = mobility - spread_from(columns.mobility, other)
            distance = maximum(gap * gap, drift * drift)
            level = where_above(distance, reach, spread(-1), spread_from(density, other))
            best = where_above(level, highest, spread(other), best)
            highest = maximum(level, highest)
        simd.store(uphill, start, best)
    return uphill[: len(columns.mz)].astype(np.int32)


@compiled
def _peaks(uphill: IntArray, min_points: int) -> IntArray:
    """The number of the maximum that each point reaches, or -1 where too few points do."""
    count = np.zeros(len(uphill), np.int32)
    for point in range(len(uphill)):
        top = uphill[uphill[uphill[point]]]
        while uphill[top] != top:
            top = uphill[top]
        uphill[point] = top
        count[top] += 1
    n_peaks = 0
    for top in range(len(count)):
        is_peak = count[top] >= max(min_points, 1)
        count[top] = n_peaks if is_peak else -1
        n_peaks += is_peak
    for point in range(len(uphill)):
        uphill[point] = count[uphill[point]]
    return uphill


@compiled
def _moments(columns: Columns, density: FloatArray, peak: IntArray) -> FloatArray:
    """A row of sums for each peak: three for its spread in mobility, and three for its centre."""
    sums = np.zeros((peak.max() + 2 if len(peak) else 1, 6))
    for point in range(len(peak)):
        signal, mobility = np.float64(columns.intensity[point]), np.float64(columns.mobility[point])
        # A peak lies where its points are densest, whatever shoulders and strays it has gathered.
        row, weight = peak[point] + 1, signal * density[point]
        sums[row, 0] += signal
        sums[row, 1] += mobility * signal
        sums[row, 2] += mobility**2 * signal
        sums[row, 3] += weight
        sums[row, 4] += columns.mz[point] * weight
        sums[row, 5] += mobility * weight
    return sums[1:]
