"""The formats of a run's stored maps, and of the tiles into which they are cut."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from isoflow.core.columns import to_arrow
from isoflow.core.table_parts import PartReader
from isoflow.core.tables import FLOAT32, FLOAT64, INT32, INT64, table_format
from isoflow.spectra.maps.strips import equal_mz_ranges


@dataclass(frozen=True)
class MapDescription:
    """All of a map but its peaks."""

    rt: list[float]  # of each scan, in minutes
    faims_cv: float | None
    peaks: int
    has_mobility: bool
    quantiles: list[float]  # of the peaks' m/z, at strips.QUANTILES
    noise: list[float]  # of each scan
    statistics: dict[str, Any]  # the other fields of RunStatistics
    groups: int = 0  # the number of Parquet's row groups that it fills


@dataclass(frozen=True)
class PeakMetadata:
    maps: list[MapDescription]  # one for each FAIMS voltage, in the file's order
    warnings: Sequence[str] = ()  # from reading the run


@dataclass(frozen=True)
class TileMetadata:
    maps: str  # the name of the file of PEAKS, which lies beside the tile's


PEAKS = table_format(
    "peak",
    PeakMetadata,
    scan=(INT32, "the scan's place in its map, from 0"),
    mz=(FLOAT64, "the centroid's m/z"),
    intensity=(FLOAT32, "its height"),
)
TILE = table_format(
    "tile range",
    TileMetadata,
    map=(INT64, "the map's place in its file, from 0"),
    low=(FLOAT64, "the lowest m/z that the tile answers for"),
    high=(FLOAT64, "the m/z at which the next tile takes over"),
)


def cut_into_tiles(path: Path, max_peaks: int) -> Iterator[pa.Table]:
    """A TILE for each range of about `max_peaks` peaks, of the maps that are stored at `path`."""
    for number, stored in enumerate(PartReader(PEAKS, path).metadata.maps):
        for low, high in equal_mz_ranges(stored.peaks, np.array(stored.quantiles), max_peaks):
            cells = {"map": number, "low": low, "high": high}
            columns = {name: to_arrow(np.array([value])) for name, value in cells.items()}
            yield TILE.build(columns, TileMetadata(path.name))
