"""A map that waits in scratch files while one process detects in it.

It is laid out as a file of PEAKS is, but as raw blocks, which threads write side by side and read
without decoding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.files import naming_write_faults
from isoflow.core.threads import Workers
from isoflow.spectra.maps.blocks import Columns, by_scan, scan_blocks, sort_by_whole_mz
from isoflow.spectra.maps.peakmap import PeakMap, mz_quantiles, scan_durations
from isoflow.spectra.maps.run_statistics import scan_statistics
from isoflow.spectra.maps.strips import QUANTILES
from isoflow.spectra.maps.tiling import MapRange
from isoflow.spectra.spectrum import Spectrum

KINDS = tuple(map(np.dtype, ("i4", "f8", "f4", "f4", "f4")))  # of the Columns


class Block(NamedTuple):
    """A file with one column after another."""

    path: Path
    starts: IntArray  # the row at which each whole m/z starts, and the number of rows

    def rows(self, low: float, high: float) -> range:
        last = len(self.starts) - 1
        return range(*(self.starts[int(min(max(mz, 0), last))] for mz in (low, high + 1)))


@dataclass(frozen=True)
class SpilledMap:
    rt: FloatArray
    faims_cv: float | None
    n_peaks: int
    has_mobility: bool
    quantiles: FloatArray
    blocks: list[Block]

    def scan_durations(self) -> FloatArray:
        return scan_durations(self.rt)

    def strip(self, low: float, high: float) -> PeakMap:
        rows = [block.rows(low, high) for block in self.blocks]
        offsets, stored = offsets_of(list(map(len, rows))), 3 + 2 * self.has_mobility
        columns = Columns._make(
            np.empty(offsets[-1] * (n < stored), k) for n, k in enumerate(KINDS)
        )
        for block, own, offset in zip(self.blocks, rows, offsets, strict=False):
            with block.path.open("rb", buffering=0) as file:
                position = 0
                for column in columns[:stored]:
                    file.seek(position + own.start * column.itemsize)
                    part = column[offset : offset + len(own)]
                    if file.readinto(part.data) != part.nbytes:
                        raise OSError(f"{block.path} was cut short")
                    position += int(block.starts[-1]) * column.itemsize
        return by_scan(self.rt, self.faims_cv, columns, low, high)


def spill_map(scans: Sequence[Spectrum], stem: Path, workers: Workers) -> MapRange:
    """The map of these scans, which rise in time, in files whose paths begin with `stem`."""

    def write(block: slice) -> Block:
        columns, starts = sort_by_whole_mz(scans, block)
        path = stem.with_name(f"{stem.name}.{block.start}")
        with naming_write_faults(path), path.open("wb") as file:
            file.writelines(column.data for column in columns)
        return Block(path, starts)

    statistics, n_peaks = workers.submit(scan_statistics, scans), sum(s.n_peaks for s in scans)
    blocks = workers.map(write, scan_blocks(scans))
    quantiles = mz_quantiles((scan.mz for scan in scans), n_peaks, QUANTILES)
    rt, first = np.array([scan.rt for scan in scans]), scans[0]
    peaks = SpilledMap(rt, first.faims_cv, n_peaks, first.has_mobility, quantiles, list(blocks))
    return MapRange(peaks, statistics.result())
