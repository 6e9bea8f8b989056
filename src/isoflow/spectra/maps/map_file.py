"""A run's maps in a file from which any strip of m/z can be read alone.

It holds the blocks of `blocks.py`. Each row group then covers a narrow range, which Parquet
records. The metadata holds the rest of each map.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.columns import to_arrow, to_numpy
from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.core.tables import FLOAT32
from isoflow.core.threads import Workers
from isoflow.spectra.maps.blocks import BlockMap, Columns, scan_blocks, sort_by_whole_mz
from isoflow.spectra.maps.peakmap import mz_quantiles
from isoflow.spectra.maps.run_statistics import RunStatistics, scan_statistics
from isoflow.spectra.maps.strips import QUANTILES
from isoflow.spectra.maps.tables import PEAKS, MapDescription, PeakMetadata
from isoflow.spectra.maps.tiling import MapRange
from isoflow.spectra.spectrum import Spectrum

GROUP_PEAKS = 1 << 13
MOBILITY_FIELDS = [pa.field(name, FLOAT32) for name in ("inv_k0", "inv_k0_spread")]


@dataclass(frozen=True)
class StoredMap(BlockMap):
    parts: PartReader[PeakMetadata]
    groups: IntArray  # this map's, among those of the file
    mz_ranges: FloatArray  # of each of them

    def columns(self, low: float, high: float) -> Columns:
        lowest, highest = self.mz_ranges.T
        table = self.parts.read(self.groups[(highest >= low) & (lowest < high)].tolist())
        scan, mz, intensity, *mobility = map(_view, table.combine_chunks().columns)
        inv_k0, spread = mobility or (intensity[:0], intensity[:0])
        return Columns(scan, mz, intensity, inv_k0, spread)


def write_maps(
    maps: Sequence[Sequence[Spectrum]], path: Path, threads: int = 1, warnings: Sequence[str] = ()
) -> None:
    """Write a file of PEAKS. Each map is given as its scans, in order of time."""
    fields = [*PEAKS.schema, *MOBILITY_FIELDS * maps[0][0].has_mobility]
    schema = pa.schema(field.with_nullable(False) for field in fields)  # copied as they are
    with writing_parts(PEAKS, path, schema, "mz") as parts, Workers(threads) as workers:

        def write(scans: Sequence[Spectrum]) -> int:
            n_groups = 0
            for block in scan_blocks(scans):
                columns = sort_by_whole_mz(scans, block)[0][: len(schema)]
                table = pa.Table.from_arrays(list(map(to_arrow, columns)), schema=schema)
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


def _view(column: pa.ChunkedArray) -> Any:
    return np.from_dlpack(column.chunk(0)) if len(column) else to_numpy(column)
