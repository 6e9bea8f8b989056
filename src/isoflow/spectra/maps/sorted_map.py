"""A map while one process detects in it: the blocks of `blocks.py`, as raw records.

They stay in memory as far as there is room, and else wait in a scratch file. Threads sort them side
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

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.errors import FileError
from isoflow.core.files import naming_write_faults
from isoflow.core.threads import Workers
from isoflow.spectra.maps.blocks import Columns, by_scan, scan_blocks, sort_by_whole_mz
from isoflow.spectra.maps.peakmap import PeakMap, mz_quantiles, scan_durations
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

    def write(self, first: int, records: Records) -> None:
        self.records[first : first + len(records)].view(np.uint8)[:] = records.view(np.uint8)

    def read(self, first: list[int], stop: list[int]) -> Records:
        parts = [self.records[a:b].view(np.uint8) for a, b in zip(first, stop, strict=True)]
        return np.concatenate(parts).view(self.records.dtype)


@dataclass(frozen=True)
class RecordsInFile:
    path: Path
    kind: np.dtype[Any]

    def write(self, first: int, records: Records) -> None:
        with naming_write_faults(self.path):
            self.path.touch()
            with self.path.open("r+b") as file:
                file.seek(first * self.kind.itemsize)
                file.write(records.view(np.uint8).data)

    def read(self, first: list[int], stop: list[int]) -> Records:
        offsets = offsets_of(np.subtract(stop, first)).tolist()
        records = np.empty(offsets[-1], self.kind)
        with self.path.open("rb", buffering=0) as file:
            for row, (start, end) in zip(first, pairwise(offsets), strict=True):
                part = records[start:end].view(np.uint8)
                if os.preadv(file.fileno(), [part.data], row * self.kind.itemsize) != len(part):
                    raise FileError(self.path, "it was cut short", "Try again")
        return records


@dataclass(frozen=True)
class SortedMap:
    rt: FloatArray
    faims_cv: float | None
    n_peaks: int
    has_mobility: bool
    quantiles: FloatArray
    store: RecordsInMemory | RecordsInFile
    starts: IntArray  # for each block, the row at which each whole m/z starts, and its end

    def scan_durations(self) -> FloatArray:
        return scan_durations(self.rt)

    def strip(self, low: float, high: float) -> PeakMap:
        bands = np.clip([low, high + 1], 0, self.starts.shape[1] - 1).astype(int)
        records = self.store.read(*self.starts[:, bands].T.tolist())
        absent, names = records["intensity"][:0], records.dtype.names or ()
        columns = Columns._make(records[n] if n in names else absent for n in Columns._fields)
        return by_scan(self.rt, self.faims_cv, columns, low, high)


def sort_map(scans: Sequence[Spectrum], workers: Workers, room: int, scratch: Path) -> MapRange:
    """The map of these scans, which rise in time: in `room` bytes, or else in a new file."""
    offsets, one = offsets_of([scan.n_peaks for scan in scans]), scans[0]
    n_peaks, kind = int(offsets[-1]), np.dtype(RECORD + MOBILITY * one.has_mobility)
    fits = n_peaks * kind.itemsize <= room
    store = RecordsInMemory(np.empty(n_peaks, kind)) if fits else RecordsInFile(scratch, kind)

    def write(block: slice) -> IntArray:
        (columns, starts), first = sort_by_whole_mz(scans, block), int(offsets[block.start])
        records = np.empty(starts[-1], kind)
        for name in kind.names or ():
            records[name] = getattr(columns, name)
        store.write(first, records)
        return np.asarray(first + starts)

    statistics = workers.submit(scan_statistics, scans)
    written = workers.map(write, scan_blocks(scans))
    quantiles, blocks = mz_quantiles((s.mz for s in scans), n_peaks, QUANTILES), list(written)
    width = max(map(len, blocks))
    starts = np.array([np.pad(own, (0, width - len(own)), "edge") for own in blocks])
    rt = np.array([scan.rt for scan in scans])
    peaks = SortedMap(rt, one.faims_cv, n_peaks, one.has_mobility, quantiles, store, starts)
    return MapRange(peaks, statistics.result())
