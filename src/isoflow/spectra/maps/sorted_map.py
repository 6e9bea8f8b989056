"""A map while one process detects in it: the blocks of `blocks.py`, as raw records.

They stay in memory as far as there is room, and else wait in scratch files. Threads sort them side
by side, and fetch a strip with one call for each block.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoflow.core.arrays import IntArray, offsets_of
from isoflow.core.errors import FileError
from isoflow.core.files import naming_write_faults
from isoflow.core.threads import Workers
from isoflow.spectra.maps.blocks import BlockMap, Columns, scan_blocks, sort_by_whole_mz
from isoflow.spectra.maps.peakmap import mz_quantiles
from isoflow.spectra.maps.run_statistics import scan_statistics
from isoflow.spectra.maps.strips import QUANTILES
from isoflow.spectra.maps.tiling import MapRange
from isoflow.spectra.spectrum import Spectrum

RECORD = [("mz", "f8"), ("scan", "i4"), ("intensity", "f4")]
MOBILITY = [("inv_k0", "f4"), ("inv_k0_spread", "f4")]
Records = NDArray[Any]


@dataclass(frozen=True)
class RecordsInMemory:
    records: Records
    firsts: IntArray  # the row at which each block starts

    def write(self, block: int, records: Records) -> None:
        first = self.firsts[block]
        self.records[first : first + len(records)].view(np.uint8)[:] = records.view(np.uint8)

    def read(self, rows: IntArray) -> Records:
        """From each block, the records from one row to another."""
        spans = (rows + self.firsts[:, None]).tolist()
        parts = [self.records[start:stop].view(np.uint8) for start, stop in spans]
        return np.concatenate(parts).view(self.records.dtype)


class RecordsInFiles:
    """The blocks are dealt out to several files, since only one thread can write to a file."""

    def __init__(self, stem: Path, count: int, kind: np.dtype[Any], sizes: list[int]) -> None:
        self._paths, self._kind = [stem.with_suffix(f".{n}") for n in range(count)], kind
        self._offsets = np.zeros(len(sizes), np.int64)  # of each block in its file
        for number, path in enumerate(self._paths):
            self._offsets[number::count] = offsets_of(sizes[number::count])[:-1] * kind.itemsize
            with naming_write_faults(path):
                path.touch()

    def write(self, block: int, records: Records) -> None:
        path = self._paths[block % len(self._paths)]
        with naming_write_faults(path), path.open("r+b") as file:
            file.seek(self._offsets[block])
            file.write(records.view(np.uint8).data)

    def read(self, rows: IntArray) -> Records:
        starts = (self._offsets + rows[:, 0] * self._kind.itemsize).tolist()
        bounds = offsets_of((rows[:, 1] - rows[:, 0]) * self._kind.itemsize).tolist()
        raw = np.empty(bounds[-1], np.uint8)
        parts = list(zip(starts, pairwise(bounds), strict=True))
        for number, path in enumerate(self._paths):
            with path.open("rb", buffering=0) as file:
                for start, (low, high) in parts[number :: len(self._paths)]:
                    if os.preadv(file.fileno(), [raw.data[low:high]], start) != high - low:
                        raise FileError(path, "it was cut short", "Try again")
        return raw.view(self._kind)


@dataclass(frozen=True)
class SortedMap(BlockMap):
    store: RecordsInMemory | RecordsInFiles
    starts: IntArray  # in each block, the row at which each whole m/z starts, and its end

    def columns(self, low: float, high: float) -> Columns:
        bands = np.clip([low, high + 1], 0, self.starts.shape[1] - 1).astype(int)
        records = self.store.read(self.starts[:, bands])
        absent, names = records["intensity"][:0], records.dtype.names or ()
        return Columns._make(records[n] if n in names else absent for n in Columns._fields)


def sort_map(scans: Sequence[Spectrum], workers: Workers, room: int, scratch: Path) -> MapRange:
    """The map of these scans, which rise in time: in `room` bytes, or else in new files."""
    blocks, one = list(scan_blocks(scans)), scans[0]
    sizes = [sum(scan.n_peaks for scan in scans[block]) for block in blocks]
    n_peaks, kind = sum(sizes), np.dtype(RECORD + MOBILITY * one.has_mobility)
    store: RecordsInMemory | RecordsInFiles
    if n_peaks * kind.itemsize <= room:
        store = RecordsInMemory(np.empty(n_peaks, kind), offsets_of(sizes)[:-1])
    else:
        store = RecordsInFiles(scratch, workers.threads, kind, sizes)

    def write(number: int) -> IntArray:
        columns, starts = sort_by_whole_mz(scans, blocks[number])
        records = np.empty(starts[-1], kind)
        for name in kind.names or ():
            records[name] = getattr(columns, name)
        store.write(number, records)
        return starts

    statistics = workers.submit(scan_statistics, scans)
    writing = workers.map(write, range(len(blocks)))
    quantiles, written = mz_quantiles((s.mz for s in scans), n_peaks, QUANTILES), list(writing)
    width = max(map(len, written))
    starts = np.array([np.pad(own, (0, width - len(own)), "edge") for own in written])
    rt = np.array([scan.rt for scan in scans])
    peaks = SortedMap(rt, one.faims_cv, n_peaks, one.has_mobility, quantiles, store, starts)
    return MapRange(peaks, statistics.result())
