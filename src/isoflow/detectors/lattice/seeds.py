"""Seeds: a mass trace together with a charge that it might have."""

from typing import NamedTuple

import numpy as np

from isoflow.core import simd
from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import CPU, Processor
from isoflow.detectors.lattice.tile_arrays import Spacing, TileArrays, isotope_window
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.mass_traces import MassTraces, PlacedMap, find_mass_traces
from isoflow.spectra.maps.peakmap import PeakArrays, mobility_of
from isoflow.spectra.maps.tiling import Tile

MIN_PARTNERED_SHARE = 0.1
HEAVY_MASS = 3000.0  # from here on the third isotope is higher than the first
MIN_WIDTH_SHARE = 0.15  # of the run's usual width, in points
MIN_AREA = 4.0  # in scans at the noise level; less is no evidence of anything
NEIGHBOURHOOD_MZ = 2.0
SIDE_LOBE_TOLERANCE = 1e-4
ROUGH_SLACK = 0.002  # m/z; candidates are picked in single precision, and then checked exactly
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
        rules = statistics.tolerance_ppm, statistics.peak_width, statistics.mobility_reach
        count = tile.peaks.n_peaks
        mz, inv_k0 = (processor.zeros(count + simd.LANES, np.float32) for _ in range(2))
        processor.run(_round, count, placed.arrays, mz, inv_k0)
        arrays = TileArrays.of(tile, processor, placed.arrays)
        return cls(tile, placed, arrays, find_mass_traces(placed, *rules), (mz, inv_k0))

    @property
    def processor(self) -> Processor:
        return self.placed.processor


def propose_seeds(
    traced: TracedTile, mz_ranges: FloatArray | None = None
) -> tuple[Seeds, IntArray]:
    """Each mass trace with each charge at which it has a next isotope, by m/z.

    The traces are those of the tile's own range, or of these rows of a low and a high m/z. Also
    gives the index of each seed's mass trace.
    """
    tile, (_, processor, peaks, scans), arrays, traces, rough = traced
    ranges = np.array([[tile.low, tile.high]] if mz_ranges is None else mz_ranges, np.float64)
    is_wanted, partners = processor.empty(len(traces.mz), bool), processor.zeros(len(scans), "i2")
    processor.run(_want, len(is_wanted), traces, arrays, processor.put(ranges), is_wanted, partners)
    rules = arrays.spacing, arrays.points.mobility_reach
    processor.run(_partner_charges, len(scans), peaks, scans, rough, *rules, partners)
    charges = processor.empty(len(traces.mz), np.int16)
    processor.run(_trace_charges, len(charges), traces, is_wanted, partners, peaks[2], charges)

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
def _round(start: int, stop: int, peaks: PeakArrays, mz: FloatArray, inv_k0: FloatArray) -> None:
    for peak in range(max(start, 0), stop):
        mz[peak], inv_k0[peak] = peaks[1][peak], mobility_of(peaks[3], peak)


@compiled_in_place
def _want(
    start: int,
    stop: int,
    traces: MassTraces,
    arrays: TileArrays,
    mz_ranges: FloatArray,
    is_wanted: BoolArray,
    is_peak_wanted: IntArray,
) -> None:
    """Mark the traces that are in range and large enough, and their peaks."""
    for trace in range(max(start, 0), stop):
        first, end, is_in_range = traces.offsets[trace], traces.offsets[trace + 1], False
        for row in range(len(mz_ranges)):
            is_in_range |= (mz_ranges[row, 0] <= traces.mz[trace]) & (
                traces.mz[trace] < mz_ranges[row, 1]
            )
        area, floor = traces.height[trace] * traces.width[trace], arrays.noise[traces.apex[trace]]
        is_large = (end - first >= MIN_WIDTH_SHARE * arrays.peak_width) & (area >= MIN_AREA * floor)
        is_wanted[trace] = is_in_range & is_large
        if is_wanted[trace]:
            for peak in traces.points[first:end]:
                is_peak_wanted[np.uint64(peak)] = 1


@compiled_in_place
def _partner_charges(
    start: int,
    stop: int,
    peaks: PeakArrays,
    scans: IntArray,
    rough: tuple[FloatArray, FloatArray],
    spacing: Spacing,
    mobility_reach: float,
    partners: IntArray,
) -> None:
    """For each marked peak, bit z says that its scan has the next isotope of charge z.

    A heavy ion must have the next two.
    """
    (offsets, mz, _, _), (rough_mz, inv_k0) = peaks, rough
    step, farthest = simd.spread(spacing.step), 1.1 * spacing.step
    for peak in range(max(start, 0), stop):
        if not partners[peak]:
            continue
        found, end = 0, offsets[np.uint64(scans[peak] + 1)]
        peak_mz, peak_inv_k0 = simd.spread_from(rough_mz, peak), simd.spread_from(inv_k0, peak)
        slack = isotope_window(spacing, mz[peak], 1, 1.0)[1] + ROUGH_SLACK
        for first in range(peak + 1, end, simd.LANES):
            gap = simd.load(rough_mz, first) - peak_mz
            charges = simd.rounded(step / simd.maximum(gap, step / simd.spread(MAX_CHARGE)))
            lanes = simd.lanes_within(gap, step / charges, slack)
            lanes &= simd.lanes_within(simd.load(inv_k0, first), peak_inv_k0, mobility_reach)
            lanes &= (1 << min(end - first, simd.LANES)) - 1
            while lanes:
                other, lanes = first + simd.first_lane(lanes), lanes & (lanes - 1)
                charge = _charge_between(spacing, mz[peak], mz[np.uint64(other)])
                is_light = mz[peak] * charge < HEAVY_MASS
                if is_light or _has_next(mz, inv_k0, other, end, charge, spacing, mobility_reach):
                    found |= 1 << charge
            if rough_mz[first + simd.LANES - 1] - rough_mz[peak] > farthest:
                break
        partners[peak] = found & ~1


@compiled_in_place
def _charge_between(spacing: Spacing, mz: float, higher_mz: float) -> int:
    """The charge at which the higher m/z is the next isotope, or 0."""
    charge = min(int(spacing.step / (higher_mz - mz + 1e-9) + 0.5), MAX_CHARGE)
    expected, mz_tol = isotope_window(spacing, mz, charge, 1.0)
    return charge * (abs(higher_mz - expected) <= mz_tol)


@compiled_in_place
def _has_next(
    mz: FloatArray,
    inv_k0: FloatArray,
    peak: int,
    end: int,
    charge: int,
    spacing: Spacing,
    mobility_reach: float,
) -> bool:
    expected, mz_tol = isotope_window(spacing, mz[peak], charge, 1.0)
    for other in range(max(peak, 0) + 1, end):
        if mz[other] > expected + mz_tol:
            break
        is_near = mz[other] >= expected - mz_tol
        is_near &= abs(inv_k0[other] - inv_k0[peak]) <= np.float32(mobility_reach)
        if is_near and _charge_between(spacing, mz[peak], mz[other]) == charge:
            return True
    return False


@compiled_in_place
def _trace_charges(
    start: int,
    stop: int,
    traces: MassTraces,
    is_wanted: BoolArray,
    partners: IntArray,
    intensity: FloatArray,
    out: IntArray,
) -> None:
    """The bits of the charges at which enough of each wanted trace's intensity has a partner."""
    for trace in range(max(start, 0), stop):
        charges = 0
        if is_wanted[trace]:
            points = traces.points[traces.offsets[trace] : traces.offsets[trace + 1]]
            needed, left = MIN_PARTNERED_SHARE * traces.height[trace] * traces.width[trace], 0
            for peak in points:
                left |= partners[np.uint64(peak)]
            while left:
                charge, left, partnered = simd.first_lane(left), left & (left - 1), 0.0
                for peak in points:
                    partnered += intensity[np.uint64(peak)] * (
                        partners[np.uint64(peak)] >> charge & 1
                    )
                charges |= (partnered >= needed) << charge
        out[trace] = charges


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
