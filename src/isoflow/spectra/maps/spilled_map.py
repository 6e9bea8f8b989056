"""A map that waits in a scratch file while one process detects in it.

The file holds the blocks of `blocks.py` as raw records. Threads write it side by side, and read a
strip with one call for each block.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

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


@dataclass(frozen=True)
class SpilledMap:
    rt: FloatArray
    faims_cv: float | None
    n_peaks: int
    has_mobility: bool
    quantiles: FloatArray
    path: Path
    starts: IntArray  # for each block, the row at which each whole m/z starts, and its end

    def scan_durations(self) -> FloatArray:
        return scan_durations(self.rt)

    def strip(self, low: float, high: float) -> PeakMap:
        bands = np.clip([low, high + 1], 0, self.starts.shape[1] - 1).astype(int)
        first, stop = self.starts[:, bands].T
        offsets, kind = offsets_of(stop - first), _record(self.has_mobility)
        records = np.empty(offsets[-1], kind)
        with self.path.open("rb", buffering=0) as file:
            for row, (start, end) in zip(first.tolist(), pairwise(offsets.tolist()), strict=True):
                part = records[start:end].view(np.uint8)
                if os.preadv(file.fileno(), [part.data], row * kind.itemsize) != len(part):
                    raise FileError(self.path, "it was cut short", "Try again")
        absent, names = records["intensity"][:0], kind.names or ()
        columns = Columns._make(records[n] if n in names else absent for n in Columns._fields)
        return by_scan(self.rt, self.faims_cv, columns, low, high)


def spill_map(scans: Sequence[Spectrum], path: Path, workers: Workers) -> MapRange:
    """The map of these scans, which rise in time, in a new file."""
    offsets = offsets_of([scan.n_peaks for scan in scans])
    n_peaks, kind = int(offsets[-1]), _record(scans[0].has_mobility)

    def write(block: slice) -> IntArray:
        (columns, starts), first = sort_by_whole_mz(scans, block), offsets[block.start]
        records = np.empty(starts[-1], kind)
        for name in kind.names or ():
            records[name] = getattr(columns, name)
        with naming_write_faults(path), path.open("r+b") as file:
            file.seek(first * kind.itemsize)
            file.write(records.view(np.uint8).data)
        return np.asarray(first + starts)

    with naming_write_faults(path):
        path.touch()
    statistics = workers.submit(scan_statistics, scans)
    written = workers.map(write, scan_blocks(scans))
    quantiles, blocks = mz_quantiles((s.mz for s in scans), n_peaks, QUANTILES), list(written)
    width = max(map(len, blocks))
    starts = np.array([np.pad(own, (0, width - len(own)), "edge") for own in blocks])
    rt, one = np.array([scan.rt for scan in scans]), scans[0]
    peaks = SpilledMap(rt, one.faims_cv, n_peaks, one.has_mobility, quantiles, path, starts)
    return MapRange(peaks, statistics.result())


def _record(has_mobility: bool) -> np.dtype[np.void]:
    return np.dtype(RECORD + MOBILITY * has_mobility)
