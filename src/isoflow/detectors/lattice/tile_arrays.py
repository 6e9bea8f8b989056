"""A tile in the form that the detector's compiled loops take."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import CPU, Processor
from isoflow.core.simd import LANES
from isoflow.detectors.lattice.points import Points, arrange_points
from isoflow.peptides.masses import ISOTOPE_STEP, STEP_UNCERTAINTY
from isoflow.spectra.maps.mass_traces import MassTraces, PlacedMap, find_mass_traces
from isoflow.spectra.maps.peakmap import PeakArrays, mobility_of
from isoflow.spectra.maps.tiling import Tile

# A detector that counts single ions follows a tail far into the neighbouring peaks.
TOF_EDGE_SHARE = 0.2


class Spacing(NamedTuple):
    step: float  # Da between isotopes; decoys have a wrong one
    tolerance: float  # relative to the m/z


class TileArrays(NamedTuple):
    points: Points
    spacing: Spacing
    noise: FloatArray  # for each scan
    peak_width: float  # in scans
    edge_share: float  # of its height, at which a feature's bounds lie

    @classmethod
    def of(
        cls, tile: Tile, processor: Processor = CPU, placed: PeakArrays | None = None
    ) -> "TileArrays":
        """`placed` are the tile's peaks, if they are on the processor already."""
        statistics = tile.statistics
        placed = placed or processor.put(tile.peaks.arrays)
        spacing = Spacing(ISOTOPE_STEP, statistics.tolerance_ppm * 1e-6)
        points = arrange_points(tile.peaks, placed, statistics.mobility_reach, processor)
        edge_share = TOF_EDGE_SHARE * tile.peaks.has_mobility
        noise = processor.put(statistics.noise)
        return cls(points, spacing, noise, statistics.peak_width, edge_share)

    @property
    def has_mobility(self) -> bool:
        return len(self.points.inv_k0) > 0

    def with_step(self, step: float) -> "TileArrays":
        return self._replace(spacing=self.spacing._replace(step=step))


class TracedTile(NamedTuple):
    """A tile on a processor, indexed and traced."""

    tile: Tile
    placed: PlacedMap
    arrays: TileArrays
    traces: MassTraces
    rough: tuple[FloatArray, FloatArray]  # each peak's m/z and 1/K0, with LANES values to spare

    @classmethod
    def of(cls, tile: Tile, processor: Processor = CPU) -> "TracedTile":
        placed, statistics = PlacedMap.of(tile.peaks, processor), tile.statistics
        count = tile.peaks.n_peaks
        rules = statistics.tolerance_ppm, statistics.peak_width, statistics.mobility_reach
        mz, inv_k0 = (processor.zeros(count + LANES, np.float32) for _ in range(2))
        processor.run(_round, count, placed.arrays, mz, inv_k0)
        arrays = TileArrays.of(tile, processor, placed.arrays)
        return cls(tile, placed, arrays, find_mass_traces(placed, *rules), (mz, inv_k0))

    @property
    def processor(self) -> Processor:
        return self.placed.processor


@compiled_in_place
def _round(start: int, stop: int, peaks: PeakArrays, mz: FloatArray, inv_k0: FloatArray) -> None:
    for peak in range(max(start, 0), stop):
        mz[peak], inv_k0[peak] = peaks[1][peak], mobility_of(peaks[3], peak)


@compiled_in_place
def isotope_window(spacing: Spacing, mz: float, charge: int, steps: float) -> tuple[float, float]:
    """The m/z that lies `steps` isotopes from `mz`, and the tolerance there in m/z."""
    per_charge = 1 / charge
    mz_tol = mz * spacing.tolerance + abs(steps) * STEP_UNCERTAINTY * per_charge
    return mz + steps * spacing.step * per_charge, mz_tol
