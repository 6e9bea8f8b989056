"""A run's maps in a file from which any strip of m/z can be read alone.

The scans are taken in blocks, and the peaks of a block are sorted by whole m/z. Each row group
then covers a narrow range, which Parquet records. The metadata holds the rest of each map.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.columns import to_arrow, to_numpy
from isoflow.core.compiled import compiled
from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.core.tables import FLOAT32
from isoflow.core.threads import Workers
from isoflow.spectra.maps.peakmap import PeakArrays, PeakMap, mz_quantiles, scan_durations
from isoflow.spectra.maps.run_statistics import RunStatistics, scan_statistics
from isoflow.spectra.maps.strips import QUANTILES
from isoflow.spectra.maps.tables import PEAKS, MapDescription, PeakMetadata
from isoflow.spectra.maps.tiling import MapRange
from isoflow.spectra.spectrum import Spectrum

BLOCK_PEAKS = 1 << 19
GROUP_PEAKS = 1 << 13
MOBILITY_FIELDS = [pa.field(name, FLOAT32) for name in ("inv_k0", "inv_k0_spread")]
# The columns of the file: scan, m/z, intensity, and 1/K0 and its spread, which may be empty.
Columns = tuple[IntArray, FloatArray, FloatArray, FloatArray, FloatArray]


@dataclass(frozen=True)
class StoredMap:
    rt: FloatArray
    faims_cv: float | None
    n_peaks: int
    has_mobility: bool
    quantiles: FloatArray
    parts: PartReader[PeakMetadata]
    groups: IntArray  # this map's, among those of the file
    mz_ranges: FloatArray  # of each of them

    def scan_durations(self) -> FloatArray:
        return scan_durations(self.rt)

    def strip(self, low: float, high: float) -> PeakMap:
        lowest, highest = self.mz_ranges.T
        table = self.parts.read(self.groups[(highest >= low) & (lowest < high)].tolist())
        scan, mz, intensity, *mobility = map(_view, table.combine_chunks().columns)
        inv_k0, spread = mobility or (intensity[:0], intensity[:0])
        columns = scan, mz, intensity, inv_k0, spread
        peaks = _by_scan(len(self.rt), columns, float(low), float(high))
        return PeakMap(self.rt, *peaks[:3], self.faims_cv, peaks[3])


def write_maps(
    maps: Sequence[Sequence[Spectrum]], path: Path, threads: int = 1, warnings: Sequence[str] = ()
) -> None:
    """Write a file of PEAKS. Each map is given as its scans, in order of time."""
    fields = [*PEAKS.schema, *MOBILITY_FIELDS * maps[0][0].has_mobility]
    schema = pa.schema(field.with_nullable(False) for field in fields)  # copied as they are
    with writing_parts(PEAKS, path, schema, "mz") as parts, Workers(threads) as workers:

        def write(scans: Sequence[Spectrum]) -> int:
            n_groups = 0
            for block in _blocks(scans):
                table = _by_mz(PeakMap.from_spectra(scans[block]), block.start, schema)
                parts.write(table, GROUP_PEAKS)
                n_groups += -(-len(table) // GROUP_PEAKS)
            return n_groups

        parts.metadata = PeakMetadata([], warnings)
        for scans in maps:
            n_groups, described = workers.submit(write, scans), workers.submit(_described, scans)
            parts.metadata.maps.append(replace(described.result(), groups=n_groups.result()))


def read_maps(path: Path) -> tuple[list[MapRange], Sequence[str]]:
    """Each whole map of a file of PEAKS, and the warnings from reading its run."""
    parts, maps, start = PartReader(PEAKS, path), [], 0
    mz_ranges = parts.ranges("mz")
    for stored in parts.metadata.maps:
        groups = np.arange(start, start := start + stored.groups)
        described = np.array(stored.rt), stored.faims_cv, stored.peaks, stored.has_mobility
        peaks = StoredMap(*described, np.array(stored.quantiles), parts, groups, mz_ranges[groups])
        noise = np.array(stored.noise, np.float32)
        maps.append(MapRange(peaks, RunStatistics(noise=noise, **stored.statistics)))
    return maps, parts.metadata.warnings


def _described(scans: Sequence[Spectrum]) -> MapDescription:
    statistics, n_peaks = dict(vars(scan_statistics(scans))), sum(scan.n_peaks for scan in scans)
    quantiles = mz_quantiles((scan.mz for scan in scans), n_peaks, QUANTILES).tolist()
    first, rt, noise = scans[0], [scan.rt for scan in scans], statistics.pop("noise").tolist()
    return MapDescription(
        rt, first.faims_cv, n_peaks, first.has_mobility, quantiles, noise, statistics
    )


def _blocks(scans: Sequence[Spectrum]) -> Iterator[slice]:
    offsets, start = offsets_of([scan.n_peaks for scan in scans]), 0
    while offsets[start] < offsets[-1]:
        stop = min(int(np.searchsorted(offsets, offsets[start] + BLOCK_PEAKS)), len(scans))
        yield slice(start, stop)
        start = stop


def _by_mz(block: PeakMap, first_scan: int, schema: pa.Schema) -> pa.Table:
    columns = _sort_by_whole_mz(block.arrays, first_scan)
    return pa.Table.from_arrays(list(map(to_arrow, columns[: len(schema)])), schema=schema)


def _view(column: pa.ChunkedArray) -> Any:
    values = np.from_dlpack(column.chunk(0)) if len(column) else to_numpy(column)
    values.flags.writeable = False  # as Arrow's are, so that the loop is compiled once
    return values


@compiled
def _sort_by_whole_mz(peaks: PeakArrays, first_scan: int) -> Columns:
    offsets, mz, intensity, mobility = peaks
    highest = 0.0
    for scan in range(len(offsets) - 1):
        if offsets[scan] < offsets[scan + 1]:
            highest = max(highest, mz[offsets[scan + 1] - 1])
    cursors = np.zeros(int(highest) + 2, np.int64)
    for value in mz:
        cursors[int(value) + 1] += 1
    for band in range(1, len(cursors)):
        cursors[band] += cursors[band - 1]
    scans, new_mz = np.empty(len(mz), np.int32), np.empty(len(mz))
    new_intensity, new_mobility = np.empty_like(intensity), np.empty((2, len(mobility)), np.float32)
    for scan in range(len(offsets) - 1):
        for peak in range(offsets[scan], offsets[scan + 1]):
            row = cursors[int(mz[peak])]
            cursors[int(mz[peak])] += 1
            scans[row] = first_scan + scan
            new_mz[row], new_intensity[row] = mz[peak], intensity[peak]
            if len(mobility):
                new_mobility[0, row], new_mobility[1, row] = mobility[peak, 0], mobility[peak, 1]
    return scans, new_mz, new_intensity, new_mobility[0], new_mobility[1]


@compiled
def _by_scan(n_scans: int, columns: Columns, low: float, high: float) -> PeakArrays:
    scans, mz, intensity, inv_k0, spread = columns
    # Counted two scans up and filled one scan up, the cursors end as the scans' offsets.
    cursors = np.zeros(n_scans + 2, np.int64)
    for row in range(len(mz)):
        cursors[scans[row] + 2] += (low <= mz[row]) & (mz[row] < high)
    for scan in range(2, len(cursors)):
        cursors[scan] += cursors[scan - 1]
    new_mz, new_intensity = np.empty(cursors[-1]), np.empty(cursors[-1], np.float32)
    mobility = np.empty((cursors[-1] if len(inv_k0) else 0, 2), np.float32)
    for row in range(len(mz)):
        if low <= mz[row] < high:
            peak = cursors[scans[row] + 1]
            cursors[scans[row] + 1] += 1
            new_mz[peak], new_intensity[peak] = mz[row], intensity[row]
            if len(inv_k0):
                mobility[peak, 0], mobility[peak, 1] = inv_k0[row], spread[row]
    return cursors[:-1], new_mz, new_intensity, mobility
