"""Sequences: isotopes of one charge that are equally spaced and elute together."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.peptides.masses import ISOTOPE_STEP, MAX_CHARGE, STEP_UNCERTAINTY
from isoflow.spectra.maps.run_statistics import RunStatistics

MIN_COELUTION = 0.3
OFFSET_PENALTY = 0.3  # the share of its fit that a link loses at the edge of a tolerance
NONE = -1


class Sequences(NamedTuple):
    """An isotope is a binned trace with a charge. Several can have the same successor."""

    traces: BinnedTraces
    trace: IntArray  # each isotope's index among those
    charge: IntArray
    successor: IntArray  # or NONE
    coelution: FloatArray  # with the successor
    is_head: BoolArray
    predecessor: IntArray  # of those that have this successor the one with most signal, or NONE
    probability: FloatArray  # of the charge, as IsoDetecting gave it

    def ahead(self, starts: IntArray, count: int) -> IntArray:
        """Rows of `count` isotopes from each start on, and NONE after a sequence's end."""
        isotopes = [starts]
        for _ in range(count - 1):
            isotopes.append(np.where(isotopes[-1] == NONE, NONE, self.successor[isotopes[-1]]))
        return np.column_stack(isotopes)

    def traces_ahead(self, starts: IntArray, count: int) -> IntArray:
        isotopes = self.ahead(starts, count)
        return np.where(isotopes == NONE, NONE, self.trace[isotopes])

    def linked(self) -> IntArray:
        """The isotopes that have a successor."""
        return np.flatnonzero(self.successor != NONE)


def link_isotopes(
    traces: BinnedTraces, statistics: RunStatistics, has_charge: BoolArray | None = None
) -> Sequences:
    """Link each trace to its next isotope, at the charges that it may have (by default, all).

    `has_charge` has a row for each trace, and a column for each charge from 1.
    """
    if has_charge is None:
        has_charge = np.ones((len(traces.mz), MAX_CHARGE), bool)
    charge, trace = np.nonzero(has_charge.T)
    charge = charge + 1
    links = _link(traces, trace, charge, statistics.tolerance_ppm * 1e-6, statistics.mobility_reach)
    successor, coelution, _ = links
    linked = np.flatnonzero(successor != NONE)
    linked = linked[np.argsort(traces.height[trace[linked]] * coelution[linked], kind="stable")]
    predecessor = np.full(len(trace), NONE)
    predecessor[successor[linked]] = linked
    return Sequences(traces, trace, charge, *links, predecessor, np.ones(len(trace), np.float32))


@compiled
def _link(
    traces: BinnedTraces, trace: IntArray, charge: IntArray, tolerance: float, mobility_reach: float
) -> tuple[IntArray, FloatArray, BoolArray]:
    """Each isotope's successor, coelution and is_head. They must come by charge, then by m/z."""
    count = len(trace)
    successor, best = np.full(count, NONE), np.zeros(count, np.float32)
    is_head = np.ones(count, np.bool_)
    low = 0
    for one in range(count):
        a, z = trace[one], charge[one]
        expected = traces.mz[a] + ISOTOPE_STEP / z
        mz_tol = expected * tolerance + STEP_UNCERTAINTY / z
        low = max(low, one)
        while low < count and charge[low] == z and traces.mz[trace[low]] < expected - mz_tol:
            low += 1
        best_fit = 0.0
        for other in range(low, count):
            b = trace[other]
            if charge[other] != z or traces.mz[b] > expected + mz_tol:
                break
            if traces.first[b] > traces.last[a] or traces.last[b] < traces.first[a]:
                continue
            drift = abs(traces.mobility[a] - traces.mobility[b]) / mobility_reach
            cosine = _coelution(traces, a, b) if drift <= 1 else 0.0
            if cosine < MIN_COELUTION:
                continue
            # After a taller isotope, even a candidate that is passed over starts no sequence.
            is_head[other] &= traces.height[b] > traces.height[a]
            offset = max(drift, abs(traces.mz[b] - expected) / mz_tol)
            fit = cosine * (1 - OFFSET_PENALTY * offset**2)
            if fit > best_fit:
                successor[one], best[one], best_fit = other, cosine, fit
        if successor[one] != NONE:
            is_head[successor[one]] = False
    return successor, best, is_head


@compiled_in_place
def _coelution(traces: BinnedTraces, a: int, b: int) -> float:
    """The cosine of two profiles, over the rows of the first and one more on either side."""
    product, square_a, square_b = 0.0, 0.0, 0.0
    for cell in range(traces.offsets[a] - 1, traces.offsets[a + 1] + 1):
        twin = cell - traces.offsets[a] + traces.row[a] - traces.row[b] + traces.offsets[b]
        x, y = _intensity(traces, a, cell), _intensity(traces, b, twin)
        product, square_a, square_b = product + x * y, square_a + x * x, square_b + y * y
    return product / (square_a * square_b) ** 0.5 if product else 0.0


@compiled_in_place
def _intensity(traces: BinnedTraces, trace: int, cell: int) -> float:
    is_in_trace = traces.offsets[trace] <= cell < traces.offsets[trace + 1]
    return np.float64(traces.cell_intensity[cell]) if is_in_trace else 0.0
