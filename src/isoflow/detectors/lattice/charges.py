"""The charges that a mass trace may have: those at which its peaks have a next isotope."""

import numpy as np

from isoflow.core import simd
from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.detectors.lattice.tile_arrays import Spacing, TileArrays, TracedTile, isotope_window
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.mass_traces import MassTraces
from isoflow.spectra.maps.peakmap import PeakArrays

MIN_PARTNERED_SHARE = 0.1
HEAVY_MASS = 3000.0  # from here on the third isotope is higher than the first
MIN_WIDTH_SHARE = 0.15  # of the run's usual width, in points
MIN_AREA = 4.0  # in scans at the noise level; less is no evidence of anything
ROUGH_SLACK = 0.002  # m/z; candidates are picked in single precision, and then checked exactly


def possible_charges(traced: TracedTile, mz_ranges: FloatArray) -> IntArray:
    """For each trace, bit z says that it may have charge z. None is set outside the ranges."""
    _, (_, processor, peaks, scans), arrays, traces, rough = traced
    is_wanted, partners = processor.empty(len(traces.mz), bool), processor.zeros(len(scans), "i2")
    processor.run(
        _want, len(is_wanted), traces, arrays, processor.put(mz_ranges), is_wanted, partners
    )
    rules = arrays.spacing, arrays.points.mobility_reach
    processor.run(_partner_charges, len(scans), peaks, scans, rough, *rules, partners)
    charges = processor.empty(len(traces.mz), np.int16)
    processor.run(_trace_charges, len(charges), traces, is_wanted, partners, peaks[2], charges)
    return charges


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
