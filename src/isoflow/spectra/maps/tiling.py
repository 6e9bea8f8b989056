"""Ranges of m/z of a map, which can be searched independently."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.spectra.maps.peakmap import Map, PeakMap
from isoflow.spectra.maps.run_statistics import RunStatistics, run_statistics
from isoflow.spectra.maps.strips import MzRange, equal_mz_ranges

STRIP_PEAKS = 250_000  # small enough to stay in a core's cache, large beside its halo


@dataclass(frozen=True)
class MapRange:
    """The part of a map that holds the mass traces whose m/z is in [low, high).

    Every range carries the whole run's statistics, so the tiling never changes a result.
    """

    peaks: Map
    statistics: RunStatistics
    low: float = 0.0
    high: float = math.inf
    source: Map | None = None  # the map that the peaks were cut from, if they were

    @property
    def whole_map(self) -> Map:
        return self.source or self.peaks

    @property
    def n_peaks(self) -> int:
        """About how many lie in the range."""
        first, stop = np.searchsorted(self.peaks.quantiles, [self.low, self.high])
        return int(self.peaks.n_peaks * (stop - first) / len(self.peaks.quantiles))

    def holds(self, mz: FloatArray) -> BoolArray:
        return (mz >= self.low) & (mz < self.high)

    def mz_ranges(self, max_peaks: int, min_width: float = 0) -> list[MzRange]:
        peaks, within = self.peaks, (self.low, self.high)
        return equal_mz_ranges(peaks.n_peaks, peaks.quantiles, max_peaks, min_width, within)

    def cut(self, mz_range: MzRange, halo: float) -> "Tile":
        """The tile that answers for `mz_range`, with a margin of `halo` in m/z on each side."""
        low, high = mz_range
        peaks = self.peaks.strip(low - halo, high + halo)
        return Tile(peaks, self.statistics, low, high, self.whole_map)


@dataclass(frozen=True)
class Tile(MapRange):
    """A range that is in memory, with its halo."""

    peaks: PeakMap

    @classmethod
    def of(cls, peaks: PeakMap) -> Self:
        """The whole map."""
        return cls(peaks, run_statistics(peaks))

    def halves(self, halo: float) -> list["Tile"]:
        """Two tiles that answer for this one, or itself if its halo is most of it anyway."""
        lowest, highest = self.peaks.mz_range
        low, high = max(self.low, lowest), min(self.high, highest)
        if high - low < halo:
            return [self]
        middle = (low + high) / 2
        return [self.cut((self.low, middle), halo), self.cut((middle, self.high), halo)]
