"""How a map is stored so that any strip of m/z can be read alone.

The scans are taken in blocks, and the peaks of a block are sorted by whole m/z.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.compiled import compiled
from isoflow.spectra.maps.peakmap import PeakArrays, PeakMap, scan_durations
from isoflow.spectra.spectrum import Spectrum

BLOCK_PEAKS = 1 << 19


class Columns(NamedTuple):
    scan: IntArray
    mz: FloatArray
    intensity: FloatArray
    inv_k0: FloatArray  # empty without ion mobility, as is its spread
    inv_k0_spread: FloatArray


@dataclass(frozen=True)
class BlockMap(ABC):
    """A map whose blocks lie in some store."""

    rt: FloatArray
    faims_cv: float | None
    n_peaks: int
    has_mobility: bool
    quantiles: FloatArray

    @abstractmethod
    def columns(self, low: float, high: float) -> Columns:
        """At least the peaks with low <= m/z < high, block after block."""

    def strip(self, low: float, high: float) -> PeakMap:
        for column in (columns := self.columns(low, high)):
            column.flags.writeable = False  # as Arrow's are, so that the loop is compiled once
        offsets, mz, intensity, mobility = _by_scan(len(self.rt), columns, float(low), float(high))
        return PeakMap(self.rt, offsets, mz, intensity, self.faims_cv, mobility)

    def scan_durations(self) -> FloatArray:
        return scan_durations(self.rt)


def scan_blocks(scans: Sequence[Spectrum]) -> Iterator[slice]:
    offsets, start = offsets_of([scan.n_peaks for scan in scans]), 0
    while offsets[start] < offsets[-1]:
        stop = min(int(np.searchsorted(offsets, offsets[start] + BLOCK_PEAKS)), len(scans))
        yield slice(start, stop)
        start = stop


def sort_by_whole_mz(scans: Sequence[Spectrum], block: slice) -> tuple[Columns, IntArray]:
    """A block's peaks. Also gives the row at which each whole m/z starts, and their number."""
    peaks = PeakMap.from_spectra(scans[block])
    return _sort_by_whole_mz(peaks.arrays, block.start, peaks.mz_range[1])


@compiled
def _sort_by_whole_mz(
    peaks: PeakArrays, first_scan: int, highest: float
) -> tuple[Columns, IntArray]:
    offsets, mz, intensity, mobility = peaks
    starts = np.zeros(int(highest) + 2, np.int64)
    for value in mz:
        starts[int(value) + 1] += 1
    for band in range(1, len(starts)):
        starts[band] += starts[band - 1]
    cursors, scans, new_mz = starts.copy(), np.empty(len(mz), np.int32), np.empty(len(mz))
    new_intensity, new_mobility = np.empty_like(intensity), np.empty((2, len(mobility)), np.float32)
    for scan in range(len(offsets) - 1):
        for peak in range(offsets[scan], offsets[scan + 1]):
            row = cursors[int(mz[peak])]
            cursors[int(mz[peak])] += 1
            scans[row] = first_scan + scan
            new_mz[row], new_intensity[row] = mz[peak], intensity[peak]
            if len(mobility):
                new_mobility[0, row], new_mobility[1, row] = mobility[peak, 0], mobility[peak, 1]
    return Columns(scans, new_mz, new_intensity, new_mobility[0], new_mobility[1]), starts


@compiled
def _by_scan(n_scans: int, columns: Columns, low: float, high: float) -> PeakArrays:
    scans, mz, intensity, inv_k0, spread = columns
    # Counted two scans up and filled one scan up, the cursors end as the scans' offsets.
    cursors = np.zeros(n_scans + 2, np.int64)
    for row in range(len(mz)):
        cursors[np.uint64(scans[row] + 2)] += (low <= mz[row]) & (mz[row] < high)
    for scan in range(2, len(cursors)):
        cursors[scan] += cursors[scan - 1]
    new_mz, new_intensity = np.empty(cursors[-1]), np.empty(cursors[-1], np.float32)
    mobility = np.empty((cursors[-1] if len(inv_k0) else 0, 2), np.float32)
    for row in range(len(mz)):
        if low <= mz[row] < high:
            peak = np.uint64(cursors[np.uint64(scans[row] + 1)])
            cursors[np.uint64(scans[row] + 1)] += 1
            new_mz[peak], new_intensity[peak] = mz[row], intensity[row]
            if len(inv_k0):
                mobility[peak, 0], mobility[peak, 1] = inv_k0[row], spread[row]
    return cursors[:-1], new_mz, new_intensity, mobility
