"""Seeds: a trace together with a charge that it might have."""

from typing import NamedTuple

import numpy as np

from isoflow.arrays import BoolArray, FloatArray, IntArray
from isoflow.chemistry import ISOTOPE_STEP, MAX_CHARGE
from isoflow.compiled import compiled
from isoflow.spectra.tiling import Tile
from isoflow.spectra.traces import Traces, find_traces

STEP_UNCERTAINTY = 0.0007  # Da for each isotope step; it varies with the elements
MIN_PARTNERED_SHARE = 0.1
HEAVY_MASS = 3000.0  # from here on the third isotope is higher than the first
MIN_WIDTH_SHARE = 0.15


class Seeds(NamedTuple):
    mz: FloatArray
    first: IntArray
    apex: IntArray
    last: IntArray
    height: FloatArray
    width: FloatArray
    n_points: IntArray
    charge: IntArray

    def select(self, rows: IntArray | BoolArray | slice) -> "Seeds":
        return Seeds._make(column[rows] for column in self)


def propose_seeds(tile: Tile) -> tuple[Seeds, IntArray]:
    """Each trace of the core with each charge at which it has a next isotope, in m/z order.

    Also gives the number of each seed's trace.
    """
    peaks, survey = tile.peaks, tile.survey
    traces = find_traces(peaks, survey.tolerance_ppm, survey.peak_width)
    partners = _partner_charges(peaks.offsets, peaks.mz, survey.tolerance_ppm * 1e-6)
    charges = _trace_charges(traces, partners, peaks.intensity)
    is_wanted = (charges > 0) & (traces.mz >= tile.low) & (traces.mz < tile.high)
    is_wanted &= np.diff(traces.offsets) >= MIN_WIDTH_SHARE * survey.peak_width
    wanted = np.flatnonzero(is_wanted)
    wanted = wanted[np.argsort(traces.mz[wanted])]
    rows, charge = np.nonzero(charges[wanted, None] & (1 << np.arange(MAX_CHARGE + 1, dtype="i2")))
    trace = wanted[rows]
    seeds = Seeds(
        traces.mz[trace],
        traces.first[trace],
        traces.apex[trace],
        traces.last[trace],
        traces.height[trace],
        traces.width[trace],
        traces.offsets[trace + 1] - traces.offsets[trace],
        charge.astype(np.int32),
    )
    return seeds, trace


@compiled
def isotope_place(mz: float, charge: int, steps: float, tolerance: float) -> tuple[float, float]:
    """The m/z that lies `steps` isotopes from `mz`, and how far from it a peak may be."""
    reach = mz * tolerance + abs(steps) * STEP_UNCERTAINTY / charge
    return mz + steps * ISOTOPE_STEP / charge, reach


@compiled
def _partner_charges(offsets: IntArray, mz: FloatArray, tolerance: float) -> IntArray:
    """For each peak, bit z says that its scan has the next isotope of charge z (two, if heavy)."""
    has_next, partners = np.zeros(len(mz), np.int16), np.zeros(len(mz), np.int16)
    for scan in range(len(offsets) - 1):
        stop = offsets[scan + 1]
        for peak in range(stop - 1, offsets[scan] - 1, -1):
            for other in range(peak + 1, stop):
                gap = mz[other] - mz[peak]
                if gap > 1.2:
                    break
                charge = int(ISOTOPE_STEP / max(gap, 0.01) + 0.5)
                if charge > MAX_CHARGE:
                    continue
                place, reach = isotope_place(mz[peak], charge, 1.0, tolerance)
                if abs(mz[other] - place) <= reach:
                    bit = 1 << charge
                    has_next[peak] |= bit
                    if mz[peak] * charge < HEAVY_MASS or has_next[other] & bit:
                        partners[peak] |= bit
    return partners


@compiled
def _trace_charges(traces: Traces, partners: IntArray, intensity: FloatArray) -> IntArray:
    """For each trace, the bits of the charges at which enough of its intensity has a partner."""
    charges = np.zeros(len(traces.mz), np.int16)
    for trace in range(len(charges)):
        start, stop = traces.offsets[trace], traces.offsets[trace + 1]
        seen = 0
        for step in range(start, stop):
            seen |= partners[traces.points[step]]
        if seen == 0:
            continue
        needed = MIN_PARTNERED_SHARE * traces.height[trace] * traces.width[trace]
        for charge in range(1, MAX_CHARGE + 1):
            bit, partnered = 1 << charge, 0.0
            if seen & bit:
                for step in range(start, stop):
                    if partners[traces.points[step]] & bit:
                        partnered += intensity[traces.points[step]]
                if partnered >= needed:
                    charges[trace] |= bit
    return charges
