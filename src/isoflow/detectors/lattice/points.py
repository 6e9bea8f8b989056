"""The map's peaks, arranged so that any ion chromatogram is a few neighbouring reads."""

from typing import NamedTuple

import numpy as np

from isoflow.arrays import FloatArray, IntArray
from isoflow.compiled import compiled
from isoflow.spectra.peakmap import PeakMap, first_at_least

BINS_PER_MZ = 32


class Points(NamedTuple):
    """Peaks by m/z bin, and by scan within a bin."""

    first_bin: int
    bin_offsets: IntArray
    scan: IntArray
    mz: FloatArray
    intensity: FloatArray
    peak: IntArray  # where each is in the map


def arrange_points(peaks: PeakMap) -> Points:
    low, high = (peaks.mz.min(), peaks.mz.max()) if len(peaks.mz) else (0, 0)
    first_bin, last_bin = int(low * BINS_PER_MZ), int(high * BINS_PER_MZ)
    return _counting_sort(peaks.offsets, peaks.mz, peaks.intensity, first_bin, last_bin)


@compiled
def _counting_sort(
    offsets: IntArray, mz: FloatArray, intensity: FloatArray, first_bin: int, last_bin: int
) -> Points:
    cursors = np.zeros(last_bin - first_bin + 3, np.int32)
    for value in mz:
        cursors[int(value * BINS_PER_MZ) - first_bin + 2] += 1
    for place in range(2, len(cursors)):
        cursors[place] += cursors[place - 1]
    scans, peaks = np.empty(len(mz), np.int32), np.empty(len(mz), np.int32)
    sorted_mz, sorted_intensity = np.empty(len(mz)), np.empty(len(mz), np.float32)
    for scan in range(len(offsets) - 1):
        for peak in range(offsets[scan], offsets[scan + 1]):
            place = int(mz[peak] * BINS_PER_MZ) - first_bin + 1
            point = cursors[place]
            cursors[place] += 1
            scans[point], peaks[point] = scan, peak
            sorted_mz[point], sorted_intensity[point] = mz[peak], intensity[peak]
    return Points(first_bin, cursors[:-1], scans, sorted_mz, sorted_intensity, peaks)


@compiled
def chromatogram(
    points: Points, mz: float, reach: float, start: int, length: int, found: IntArray
) -> int:
    """Fill found[i] with the point nearest `mz` in scan start + i, or -1. Returns how many."""
    for step in range(length):
        found[step] = -1
    count = 0
    low = max(int((mz - reach) * BINS_PER_MZ) - points.first_bin, 0)
    high = min(int((mz + reach) * BINS_PER_MZ) - points.first_bin, len(points.bin_offsets) - 2)
    for place in range(low, high + 1):
        stop = points.bin_offsets[place + 1]
        for point in range(
            first_at_least(points.scan, points.bin_offsets[place], stop, start), stop
        ):
            step = points.scan[point] - start
            if step >= length:
                break
            distance = abs(points.mz[point] - mz)
            if distance > reach:
                continue
            if found[step] < 0:
                count += 1
            elif abs(points.mz[found[step]] - mz) <= distance:
                continue
            found[step] = point
    return count
