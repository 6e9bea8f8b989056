"""Seeds: a mass trace together with a charge that it might have."""

from typing import NamedTuple

import numpy as np

from isoflow.core import simd
from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.detectors.lattice.tile_arrays import Spacing, isotope_window
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.mass_traces import MassTraces, find_mass_traces, trace_mobilities
from isoflow.spectra.maps.peakmap import mobility_of
from isoflow.spectra.maps.tiling import Tile

MIN_PARTNERED_SHARE = 0.1
HEAVY_MASS = 3000.0  # from here on the third isotope is higher than the first
MIN_WIDTH_SHARE = 0.15  # of the run's usual width, in points
MIN_AREA = 4.0  # in scans at the noise level; less is no evidence of anything
NEIGHBOURHOOD_MZ = 2.0
SIDE_LOBE_TOLERANCE = 1e-4
ROUGH_SLACK = 0.002  # m/z; candidates are picked in single precision, and then checked exactly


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

    def select(self, rows: IntArray | BoolArray | slice) -> "Seeds":
        return Seeds._make(column[rows] for column in self)


def propose_seeds(tile: Tile, spacing: Spacing) -> tuple[Seeds, IntArray]:
    """Each of the tile's own mass traces with each charge at which it has a next isotope, by m/z.

    Also gives the index of each seed's mass trace.
    """
    peaks, statistics = tile.peaks, tile.statistics
    traces = find_mass_traces(
        peaks, statistics.tolerance_ppm, statistics.peak_width, statistics.mobility_reach
    )
    n_points = np.diff(traces.offsets)
    is_wanted = (traces.mz >= tile.low) & (traces.mz < tile.high)
    is_wanted &= n_points >= MIN_WIDTH_SHARE * statistics.peak_width
    is_wanted &= traces.height * traces.width >= MIN_AREA * statistics.noise[traces.apex]
    wanted = np.flatnonzero(is_wanted)

    mobility = (peaks.mobility, statistics.mobility_reach)
    partners = _partner_charges(peaks.offsets, peaks.mz, *mobility, spacing)
    charges = _trace_charges(traces, wanted, partners, peaks.intensity)
    wanted, charges = wanted[charges > 0], charges[charges > 0]
    centroids = (peaks.offsets, peaks.mz, peaks.intensity)
    surroundings = _surroundings(traces, wanted, *centroids, *mobility)
    order = np.argsort(traces.mz[wanted], kind="stable")
    rows, charge = np.nonzero(charges[order, None] & (1 << np.arange(MAX_CHARGE + 1, dtype="i2")))
    rows = order[rows]
    trace = wanted[rows]
    columns = (traces.mz, traces.first, traces.apex, traces.last, traces.height, traces.width)
    seeds = Seeds._make(
        [column[trace] for column in (*columns, n_points, *trace_mobilities(peaks, traces))]
        + [column[rows] for column in surroundings]
        + [charge.astype(np.int32)]
    )
    return seeds, trace


@compiled
def _partner_charges(
    offsets: IntArray, mz: FloatArray, mobility: FloatArray, mobility_reach: float, spacing: Spacing
) -> IntArray:
    """For each peak, bit z says that its scan has the next isotope of charge z (two, if heavy)."""
    has_next, partners = np.zeros(len(mz), np.int16), np.zeros(len(mz), np.int16)
    padded = len(mz) + simd.LANES
    rough_mz, inv_k0 = np.zeros(padded, np.float32), np.zeros(padded, np.float32)
    for peak in range(len(mz)):
        rough_mz[peak], inv_k0[peak] = mz[peak], mobility_of(mobility, peak)
    step, farthest = simd.spread(spacing.step), 1.1 * spacing.step
    for scan in range(len(offsets) - 1):
        stop = offsets[scan + 1]
        for peak in range(stop - 1, offsets[scan] - 1, -1):
            singles, wanted = 0, 0
            peak_mz, peak_inv_k0 = simd.spread_from(rough_mz, peak), simd.spread_from(inv_k0, peak)
            slack = isotope_window(spacing, mz[peak], 1, 1.0)[1] + ROUGH_SLACK
            for first in range(peak + 1, stop, simd.LANES):
                gap = simd.load(rough_mz, first) - peak_mz
                charges = simd.rounded(step / simd.maximum(gap, step / simd.spread(MAX_CHARGE)))
                lanes = simd.lanes_within(gap, step / charges, slack)
                lanes &= simd.lanes_within(simd.load(inv_k0, first), peak_inv_k0, mobility_reach)
                lanes &= (1 << min(stop - first, simd.LANES)) - 1
                while lanes:
                    other, lanes = np.uint64(first + simd.first_lane(lanes)), lanes & (lanes - 1)
                    exact_gap = mz[other] - mz[peak]
                    charge = min(int(spacing.step / (exact_gap + 1e-9) + 0.5), MAX_CHARGE)
                    expected, mz_tol = isotope_window(spacing, mz[peak], charge, 1.0)
                    bit = (abs(mz[other] - expected) <= mz_tol) << charge
                    singles |= bit
                    wanted |= bit if mz[peak] * charge < HEAVY_MASS else bit & has_next[other]
                if rough_mz[first + simd.LANES - 1] - rough_mz[peak] > farthest:
                    break
            has_next[peak], partners[peak] = singles, wanted
    return partners


@compiled
def _trace_charges(
    traces: MassTraces, wanted: IntArray, partners: IntArray, intensity: FloatArray
) -> IntArray:
    """The bits of the charges at which enough of each wanted trace's intensity has a partner."""
    charges = np.zeros(len(wanted), np.int16)
    partnered = np.zeros(MAX_CHARGE + 1)
    for row, trace in enumerate(wanted):
        for step in range(traces.offsets[trace], traces.offsets[trace + 1]):
            peak = traces.points[step]
            for charge in range(MAX_CHARGE + 1):
                partnered[charge] += intensity[peak] * (partners[peak] >> charge & 1)
        needed = MIN_PARTNERED_SHARE * traces.height[trace] * traces.width[trace]
        for charge in range(MAX_CHARGE + 1):
            charges[row] |= (partnered[charge] >= needed) << charge
            partnered[charge] = 0
    return charges


@compiled
def _surroundings(
    traces: MassTraces,
    wanted: IntArray,
    offsets: IntArray,
    mz: FloatArray,
    intensity: FloatArray,
    mobility: FloatArray,
    mobility_reach: float,
) -> FloatArray:
    """Rows of crowd, tallest_near and tallest_close, from each wanted trace's apex scan."""
    found = np.zeros((3, len(wanted)), np.float32)
    for row, trace in enumerate(wanted):
        scan, top = traces.apex[trace], traces.apex_peak[trace]
        for direction in (-1, 1):
            peak = top + direction
            while offsets[scan] <= peak < offsets[scan + 1]:
                distance = abs(mz[peak] - mz[top])
                if distance > NEIGHBOURHOOD_MZ:
                    break
                if abs(mobility_of(mobility, peak) - mobility_of(mobility, top)) <= mobility_reach:
                    found[0, row] += 1
                    found[1, row] = max(found[1, row], intensity[peak])
                    if distance < mz[top] * SIDE_LOBE_TOLERANCE:
                        found[2, row] = max(found[2, row], intensity[peak])
                peak += direction
    return found
