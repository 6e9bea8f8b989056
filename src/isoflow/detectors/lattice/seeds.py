"""Seeds: a mass trace together with a charge that it might have."""

from typing import NamedTuple

import numpy as np

from isoflow.core import simd
from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import CPU, Processor
from isoflow.detectors.lattice.charges import possible_charges
from isoflow.detectors.lattice.tile_arrays import TracedTile
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.mass_traces import MassTraces
from isoflow.spectra.maps.peakmap import PeakArrays, mobility_of

NEIGHBOURHOOD_MZ = 2.0
SIDE_LOBE_TOLERANCE = 1e-4
KINDS = ("f8", "i4", "i4", "i4", "f4", "f4", "i4", "f4", "f4", "f4", "f4", "f4", "i4")


class Seeds(NamedTuple):
    mz: FloatArray
    first: IntArray  # scans, inclusive
    apex: IntArray
    last: IntArray
    height: FloatArray
    width: FloatArray  # area over height, in scans
    n_points: IntArray
    mobility: FloatArray  # 0 without ion mobility, as is its spread
    mobility_spread: FloatArray
    # Many neighbours make chance matches likely; beside a far taller one, a seed is a side lobe.
    crowd: FloatArray
    tallest_near: FloatArray
    tallest_close: FloatArray
    charge: IntArray

    @classmethod
    def empty(cls, count: int, processor: Processor) -> "Seeds":
        return cls._make(processor.empty(count, kind) for kind in KINDS)

    def select(self, rows: IntArray | slice, processor: Processor = CPU) -> "Seeds":
        if isinstance(rows, slice):
            return Seeds._make(column[rows] for column in self)
        # In one call, since threads wait for each other at every return to Python.
        processor.run(_take, len(rows), self, rows, taken := Seeds.empty(len(rows), processor))
        return taken


def propose_seeds(
    traced: TracedTile, mz_ranges: FloatArray | None = None
) -> tuple[Seeds, IntArray]:
    """Each mass trace with each charge at which it has a next isotope, by m/z.

    The traces are those of the tile's own range, or of these rows of a low and a high m/z. Also
    gives the index of each seed's mass trace.
    """
    tile, (_, processor, peaks, _), arrays, traces, _ = traced
    ranges = np.array([[tile.low, tile.high]] if mz_ranges is None else mz_ranges, np.float64)
    charges = possible_charges(traced, ranges)
    wanted = processor.flatnonzero(charges)
    wanted = processor.take(wanted, processor.argsort(processor.take(traces.mz, wanted)))
    starts = processor.zeros(len(wanted) + 1, np.int64)
    processor.run(_count_charges, len(wanted), wanted, charges, starts[1:])
    count = processor.cumulate(starts)
    seeds = Seeds.empty(count, processor)
    trace = processor.empty(count, np.int64)
    given = traces, wanted, charges, starts, peaks, arrays.points.mobility_reach
    processor.run(_fill_seeds, len(wanted), *given, seeds, trace)
    return seeds, trace


@compiled_in_place
def _take(start: int, stop: int, seeds: Seeds, rows: IntArray, out: Seeds) -> None:
    for at in range(max(start, 0), stop):
        row = max(rows[at], 0)
        out.mz[at], out.charge[at] = seeds.mz[row], seeds.charge[row]
        out.first[at], out.last[at] = seeds.first[row], seeds.last[row]
        out.apex[at], out.n_points[at] = seeds.apex[row], seeds.n_points[row]
        out.height[at], out.width[at] = seeds.height[row], seeds.width[row]
        out.mobility[at], out.mobility_spread[at] = seeds.mobility[row], seeds.mobility_spread[row]
        out.crowd[at], out.tallest_near[at] = seeds.crowd[row], seeds.tallest_near[row]
        out.tallest_close[at] = seeds.tallest_close[row]


@compiled_in_place
def _count_charges(start: int, stop: int, wanted: IntArray, bits: IntArray, out: IntArray) -> None:
    for row in range(max(start, 0), stop):
        count = 0
        for charge in range(MAX_CHARGE + 1):
            count += bits[wanted[row]] >> charge & 1
        out[row] = count


@compiled_in_place
def _fill_seeds(
    start: int,
    stop: int,
    traces: MassTraces,
    wanted: IntArray,
    charges: IntArray,
    starts: IntArray,
    peaks: PeakArrays,
    mobility_reach: float,
    out: Seeds,
    trace_of: IntArray,
) -> None:
    for row in range(max(start, 0), stop):
        trace = max(wanted[row], 0)
        around = _surroundings(peaks, traces.apex[trace], traces.apex_peak[trace], mobility_reach)
        left = np.int64(charges[trace])
        for seed in range(max(starts[row], 0), starts[row + 1]):
            out.charge[seed], left, trace_of[seed] = simd.first_lane(left), left & (left - 1), trace
            out.mz[seed], out.apex[seed] = traces.mz[trace], traces.apex[trace]
            out.first[seed], out.last[seed] = traces.first[trace], traces.last[trace]
            out.height[seed], out.width[seed] = traces.height[trace], traces.width[trace]
            out.n_points[seed] = traces.offsets[trace + 1] - traces.offsets[trace]
            out.mobility[seed] = traces.mobility[trace]
            out.mobility_spread[seed] = traces.mobility_spread[trace]
            out.crowd[seed], out.tallest_near[seed], out.tallest_close[seed] = around


@compiled_in_place
def _surroundings(
    peaks: PeakArrays, scan: int, top: int, mobility_reach: float
) -> tuple[int, float, float]:
    """A peak's crowd, tallest_near and tallest_close."""
    offsets, mz, intensity, mobility = peaks
    crowd, near, close = 0, 0.0, 0.0
    for direction in (-1, 1):
        peak = top + direction
        while offsets[scan] <= peak < offsets[scan + 1]:
            distance = abs(mz[peak] - mz[top])
            if distance > NEIGHBOURHOOD_MZ:
                break
            if abs(mobility_of(mobility, peak) - mobility_of(mobility, top)) <= mobility_reach:
                crowd, near = crowd + 1, max(near, intensity[peak])
                if distance < mz[top] * SIDE_LOBE_TOLERANCE:
                    close = max(close, intensity[peak])
            peak += direction
    return crowd, near, close
