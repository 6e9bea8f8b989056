"""The map's peaks, indexed so that any extracted ion chromatogram is a few neighbouring reads.

Indices are unsigned where it counts, which spares numba's checks for negative ones.
"""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import Processor
from isoflow.core.simd import LANES, first_lane, lanes_within, load, spread
from isoflow.spectra.maps.peakmap import PeakArrays, PeakMap

BINS_PER_MZ = 8
ROUNDING = 2e-7  # of single precision, in which candidates are picked


class Points(NamedTuple):
    """Peaks by m/z bin, and by scan within a bin. A cell is one bin in one block of scans.

    What is searched side by side has LANES values to spare at its end.
    """

    first_bin: int
    n_bins: int
    n_blocks: int
    block_bits: int  # a block is 2 ** block_bits scans
    cell_offsets: IntArray
    scan: IntArray
    mz: FloatArray
    intensity: FloatArray
    peak: IntArray  # where each is in the map
    inv_k0: FloatArray  # empty without ion mobility, as is its spread
    inv_k0_spread: FloatArray
    mobility_reach: float


def arrange_points(
    peaks: PeakMap, placed: PeakArrays, mobility_reach: float, processor: Processor
) -> Points:
    """Sort the peaks, which are `placed` on the processor, by counting those of each cell."""
    count, (low, high) = peaks.n_peaks, peaks.mz_range
    first_bin = int(low * BINS_PER_MZ)
    n_bins = int(high * BINS_PER_MZ) - first_bin + 1
    block_bits = (n_bins * len(peaks.rt) // (2 * count + 1)).bit_length()  # about a point a cell
    n_blocks = (len(peaks.rt) >> block_bits) + 1
    points = Points(
        first_bin,
        n_bins,
        n_blocks,
        block_bits,
        cell_offsets=processor.zeros(n_bins * n_blocks + 2, np.uint32),
        scan=processor.empty(count + LANES, np.int32),
        mz=processor.empty(count + LANES, np.float64),
        intensity=processor.empty(count, np.float32),
        peak=processor.empty(count, np.int32),
        inv_k0=processor.empty(peaks.has_mobility * (count + LANES), np.float32),
        inv_k0_spread=processor.empty(len(peaks.mobility), np.float32),
        mobility_reach=mobility_reach,
    )
    # Counted two cells up and filled one cell up, the cursors end as the cells' offsets.
    processor.run(_count_cells, n_blocks, placed, points)
    processor.cumulate(points.cell_offsets)
    processor.run(_fill_cells, n_blocks, placed, points)
    return points


@compiled_in_place
def _count_cells(start: int, stop: int, peaks: PeakArrays, out: Points) -> None:
    offsets, mz, _, _ = peaks
    for scan in range(start << out.block_bits, min(stop << out.block_bits, len(offsets) - 1)):
        for peak in range(max(offsets[scan], 0), offsets[scan + 1]):
            out.cell_offsets[np.uint64(cell_of(out, mz[peak], scan) + 2)] += 1


@compiled_in_place
def _fill_cells(start: int, stop: int, peaks: PeakArrays, out: Points) -> None:
    (offsets, mz, intensity, mobility), cursors = peaks, out.cell_offsets
    for scan in range(start << out.block_bits, min(stop << out.block_bits, len(offsets) - 1)):
        for peak in range(max(offsets[scan], 0), offsets[scan + 1]):
            cell = np.uint64(cell_of(out, mz[peak], scan) + 1)
            point = cursors[cell]
            cursors[cell] += 1
            out.scan[point], out.peak[point] = scan, peak
            out.mz[point], out.intensity[point] = mz[peak], intensity[peak]
            if len(mobility):
                out.inv_k0[point], out.inv_k0_spread[point] = mobility[peak, 0], mobility[peak, 1]


@compiled_in_place
def cell_of(points: Points, mz: float, scan: int) -> int:
    return (int(mz * BINS_PER_MZ) - points.first_bin) * points.n_blocks + (
        scan >> points.block_bits
    )


@compiled_in_place
def chromatogram(
    points: Points,
    mz: float,
    mz_tol: float,
    mobility: float,
    start: int,
    length: int,
    found: IntArray,
) -> int:
    """The points of this mobility nearest `mz`, one a scan, in `length` scans from `start`.

    `mz_tol` is in m/z. Fills the beginning of `found` in order, and returns how many there are.
    """
    count, latest, cells = 0, -1, points.cell_offsets
    low = max(int((mz - mz_tol) * BINS_PER_MZ) - points.first_bin, 0)
    high = min(int((mz + mz_tol) * BINS_PER_MZ) - points.first_bin, points.n_bins - 1)
    first_block = max(start, 0) >> points.block_bits
    stop_block = min(((start + length - 1) >> points.block_bits) + 1, points.n_blocks)
    half = (length - 1) / 2
    for mz_bin in range(low, high + 1):
        row = mz_bin * points.n_blocks
        first = np.int64(cells[np.uint64(row + first_block)])
        stop = cells[np.uint64(row + stop_block)]
        while True:
            lanes = lanes_within(load(points.mz, first), spread(mz), mz_tol + mz * ROUNDING)
            lanes &= lanes_within(load(points.scan, first), spread(start + half), half)
            if len(points.inv_k0):
                inv_k0 = load(points.inv_k0, first)
                lanes &= lanes_within(inv_k0, spread(mobility), points.mobility_reach)
            lanes &= (1 << min(max(stop - first, 0), LANES)) - 1
            while lanes:
                point = np.uint32(first + first_lane(lanes))
                lanes &= lanes - 1
                if abs(points.mz[point] - mz) > mz_tol:
                    continue
                if points.scan[point] > latest:
                    found[np.uint64(count)], latest = point, points.scan[point]
                    count += 1
                else:
                    count = _insert(points, int(point), mz, found, count)
            first += LANES
            if first >= stop:
                break
    return count


@compiled_in_place
def _insert(points: Points, point: int, mz: float, found: IntArray, count: int) -> int:
    """Put a point in its place among the `count` found, or in that of a farther one of its scan."""
    slot, scan = count, points.scan[point]
    while slot > 0 and points.scan[found[slot - 1]] > scan:
        slot -= 1
    if slot > 0 and points.scan[found[slot - 1]] == scan:
        if abs(points.mz[point] - mz) < abs(points.mz[found[slot - 1]] - mz):
            found[slot - 1] = point
        return count
    for later in range(count, slot, -1):
        found[later] = found[later - 1]
    found[slot] = point
    return count + 1
