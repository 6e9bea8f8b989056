"""From the raw points of an ion mobility frame to centroids in m/z and mobility.

A time-of-flight detector reports single ions, scattered over a few of its bins and some tens of
mobility scans. Points that reach one maximum of the kernel density by hill climbing are a peak.
"""

import math
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place

COLUMN_WIDTH = 7e-6  # of the m/z; a peak at a resolution of 40,000 is 3.5 of these wide
COLUMN_REACH = 3
CLIMB_COLUMNS = 2
MOBILITY_REACH = 0.02  # 1/K0; about a peak's width at half height
MIN_POINTS = 5  # fewer are the detector's noise
USUAL_SCAN_STEP, FINEST_SCAN_STEP = 0.0015, 1e-4  # 1/K0


class Centroids(NamedTuple):
    mz: FloatArray
    intensity: FloatArray
    mobility: FloatArray  # for each peak its 1/K0, and the standard deviation of its points


class Columns(NamedTuple):
    """Points by narrow columns of m/z, and by mobility within a column."""

    offsets: IntArray
    mz: FloatArray
    intensity: FloatArray
    mobility: FloatArray


class Clusters(NamedTuple):
    """A frame's points, each with the maximum of the density that it reaches."""

    rows: IntArray  # where each point was in the frame
    columns: Columns
    density: FloatArray
    maximum: IntArray
    peaks: IntArray  # the maxima that enough points reach

    def centroids(self) -> tuple[Centroids, IntArray]:
        """Sorted by m/z, and the maximum that each stands for."""
        signal, mobility = self.columns.intensity.astype(float), self.columns.mobility.astype(float)
        # A peak lies where its points are densest, whatever shoulders and strays it has gathered.
        mz, inv_k0 = (self._mean(x, signal * self.density) for x in (self.columns.mz, mobility))
        variance = self._mean(mobility**2, signal) - self._mean(mobility, signal) ** 2
        shape = np.column_stack([inv_k0, np.sqrt(np.maximum(variance, 0))]).astype("f4")
        total = np.bincount(self.maximum, signal)[self.peaks].astype("f4")
        order = np.argsort(mz, kind="stable")
        return Centroids(mz[order], total[order], shape[order]), self.peaks[order]

    def _mean(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        sums = np.bincount(self.maximum, values * weights)[self.peaks]
        return np.asarray(sums / np.bincount(self.maximum, weights)[self.peaks])


def centroid_frame(mz: FloatArray, intensity: FloatArray, mobility: FloatArray) -> Centroids:
    """Sorted by m/z. The points may come in any order."""
    return cluster_frame(mz, intensity, mobility).centroids()[0]


def cluster_frame(mz: FloatArray, intensity: FloatArray, mobility: FloatArray) -> Clusters:
    rows = np.flatnonzero((intensity > 0) & (mz > 1))
    rows = rows[np.argsort(-mobility[rows], kind="stable")]
    min_points = _fewest_points(mobility[rows])
    column = (np.log(mz[rows], dtype=float) / COLUMN_WIDTH).astype(np.int64)
    column -= column.min(initial=2**62) - COLUMN_REACH
    offsets, order = _sort_into_columns(column, column.max(initial=0) + COLUMN_REACH + 1)
    rows = rows[order]
    values = (mz[rows].astype(float), intensity[rows].astype("f4"), mobility[rows].astype("f4"))
    columns = Columns(offsets, *values)
    density = _density(columns)
    maximum, count = _maxima(_climb(columns, density))
    return Clusters(rows, columns, density, maximum, np.flatnonzero(count >= min_points))


def _fewest_points(falling_mobility: FloatArray) -> int:
    """Coarser scans give a peak fewer points. Values on no grid of scans are centroids already."""
    steps = -np.diff(falling_mobility)
    step = steps[steps > 0].min(initial=np.inf)
    scale = 0 if step < FINEST_SCAN_STEP else min(USUAL_SCAN_STEP / step, 1)
    return round(MIN_POINTS * float(scale))


@compiled
def _sort_into_columns(column: IntArray, n_columns: int) -> tuple[IntArray, IntArray]:
    cursors = np.zeros(n_columns + 2, np.int32)
    for point in range(len(column)):
        cursors[column[point] + 2] += 1
    for index in range(2, len(cursors)):
        cursors[index] += cursors[index - 1]
    order = np.empty(len(column), np.int32)
    for point in range(len(column)):
        order[cursors[column[point] + 1]] = point
        cursors[column[point] + 1] += 1
    return cursors[:-1], order


@compiled_in_place
def _window(
    mobility: FloatArray, low: int, high: int, stop: int, top: float, bottom: float
) -> tuple[int, int]:
    """Slide a range of points of falling mobility on, until it holds those from top to bottom."""
    while low < stop and mobility[low] > top:
        low += 1
    high = max(high, low)
    while high < stop and mobility[high] >= bottom:
        high += 1
    return low, high


@compiled
def _density(columns: Columns) -> FloatArray:
    offsets, mobility = columns.offsets, columns.mobility
    density = np.zeros(len(mobility), np.float32)
    for column in range(COLUMN_REACH, len(offsets) - 1 - COLUMN_REACH):
        if offsets[column] == offsets[column + 1]:
            continue
        for other in range(column - COLUMN_REACH, column + COLUMN_REACH + 1):
            low, high, stop = offsets[other], offsets[other], offsets[other + 1]
            weight = math.exp(-0.5 * ((other - column) / 1.3) ** 2)
            for point in range(offsets[column], offsets[column + 1] if low < stop else 0):
                centre, total = mobility[point], np.float32(0)
                top, bottom = centre + MOBILITY_REACH, centre - MOBILITY_REACH
                low, high = _window(mobility, low, high, stop, top, bottom)
                for near in range(low, high):
                    distance = (mobility[near] - centre) * np.float32(1 / MOBILITY_REACH)
                    total += columns.intensity[near] * (np.float32(1) - distance * distance) ** 2
                density[point] += weight * total
    return density


@compiled
def _climb(columns: Columns, density: FloatArray) -> IntArray:
    """For each point the densest one near it. Of equal ones, the first."""
    offsets, mobility = columns.offsets, columns.mobility
    uphill = np.arange(len(density), dtype=np.int32)
    for column in range(COLUMN_REACH, len(offsets) - 1 - COLUMN_REACH):
        if offsets[column] == offsets[column + 1]:
            continue
        for other in range(column - CLIMB_COLUMNS, column + CLIMB_COLUMNS + 1):
            low, high, stop = offsets[other], offsets[other], offsets[other + 1]
            for point in range(offsets[column], offsets[column + 1] if low < stop else 0):
                top, bottom = mobility[point] + MOBILITY_REACH, mobility[point] - MOBILITY_REACH
                low, high = _window(mobility, low, high, stop, top, bottom)
                best = uphill[point]
                for near in range(low, high):
                    if density[near] > density[best] or (
                        density[near] == density[best] and near < best
                    ):
                        best = near
                uphill[point] = best
    return uphill


@compiled
def _maxima(uphill: IntArray) -> tuple[IntArray, IntArray]:
    """The number of the maximum that each point reaches, and how many points reach each."""
    number, n_maxima = np.empty(len(uphill), np.int64), 0
    for point in range(len(uphill)):
        number[point] = n_maxima
        n_maxima += uphill[point] == point
    count = np.zeros(n_maxima, np.int32)
    for point in range(len(uphill)):
        top = point
        while uphill[top] != top:
            top = uphill[top]
        number[point] = number[top]
        count[number[top]] += 1
    return number, count
