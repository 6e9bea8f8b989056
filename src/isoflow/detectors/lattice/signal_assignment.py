"""Signal assignment: which envelope hypotheses become features, and which signal is whose.

Each feature is assigned its share of the points of its isotopes. A later hypothesis whose anchor
is mostly assigned describes the same ion, and one that rests on assigned signal needs a higher
probability than one with signal of its own.
"""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.simd import prefetch
from isoflow.detectors.feature_table import Envelopes
from isoflow.detectors.lattice.anchors import MAX_SLOT, N_SLOTS, Hypotheses
from isoflow.detectors.lattice.points import Points, cell_of, chromatogram
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.slots import slots_in_view
from isoflow.detectors.lattice.tile_arrays import TileArrays, isotope_window

MIN_SHARE = 0.2  # of a slot's signal, for the slot to be one of the feature's isotopes
MAJORITY = 0.5
MAX_EXCESS = 1.6  # over the anchor's shape; what a point has beyond that is a neighbour's
MIN_SHARED_PROBABILITY = 0.97
LOOKAHEAD = 3  # hypotheses


class EnvelopeBuffer(NamedTuple):
    """The current hypothesis: each slot's points in the scans where the anchor has one."""

    points: IntArray
    counts: IntArray
    shape: FloatArray  # the anchor's intensity by scan, and zero elsewhere


class SignalAssignment(NamedTuple):
    assigned: FloatArray  # the share of each point that features have taken
    borders: FloatArray  # minutes from the start of the run to the start of each scan, and its end

    @classmethod
    def empty(cls, arrays: TileArrays, durations: FloatArray) -> "SignalAssignment":
        return cls(np.zeros(len(arrays.points.mz), np.float32), np.append(0, durations.cumsum()))

    def unassigned(
        self, arrays: TileArrays, seeds: Seeds, floor: float, ceiling: float
    ) -> IntArray:
        """The seeds from `floor` to below `ceiling` in height that could still be features."""
        rows, bounds = np.empty(len(seeds.mz), np.int64), (float(floor), float(ceiling))
        return rows[: _unassigned(arrays, seeds, bounds, self.assigned, np.empty(1, "u4"), rows)]

    def assign(
        self,
        arrays: TileArrays,
        seeds: Seeds,
        hypotheses: Hypotheses,
        rows: IntArray,
        out: Envelopes,
        count: int,
    ) -> int:
        """Assign signal to the hypotheses of these rows in turn.

        Those that become features follow the first `count` of `out`. Gives their new number.
        """
        n_scans = len(self.borders)
        buffer = EnvelopeBuffer(
            np.empty((N_SLOTS, n_scans), np.uint32), np.zeros(N_SLOTS, int), np.empty(n_scans)
        )
        return _assign(arrays, seeds, hypotheses, rows, self, buffer, out, count)


@compiled_in_place
def _unassigned(
    arrays: TileArrays,
    seeds: Seeds,
    heights: tuple[float, float],
    assigned: FloatArray,
    found: IntArray,
    out: IntArray,
) -> int:
    count = 0
    for seed in range(len(seeds.mz)):
        if heights[0] <= seeds.height[seed] < heights[1]:
            mz, mobility, scan = seeds.mz[seed], seeds.mobility[seed], seeds.apex[seed]
            mz_tol, out[count] = mz * arrays.spacing.tolerance, seed
            is_there = chromatogram(arrays.points, mz, mz_tol, mobility, scan, 1, found) > 0
            count += is_there and bool(assigned[found[0]] <= MAJORITY)
    return count


@compiled_in_place
def _assign(
    arrays: TileArrays,
    anchors: Seeds,
    hypotheses: Hypotheses,
    rows: IntArray,
    assignment: SignalAssignment,
    buffer: EnvelopeBuffer,
    out: Envelopes,
    count: int,
) -> int:
    points, assigned = arrays.points, assignment.assigned
    for turn in range(len(rows)):
        row = max(rows[turn], 0)
        if turn + 3 * LOOKAHEAD < len(rows):
            _prefetch_hypothesis(anchors, hypotheses, rows[turn + 3 * LOOKAHEAD])
            _prefetch_envelope(
                arrays, anchors, hypotheses, rows[turn + 2 * LOOKAHEAD], assigned[:0]
            )
            _prefetch_envelope(arrays, anchors, hypotheses, rows[turn + LOOKAHEAD], assigned)
        mz, charge, shares = anchors.mz[row], anchors.charge[row], hypotheses.shares[row]
        mobility = anchors.mobility[row]
        start, stop = _extract_anchor(arrays, anchors, row, assigned, buffer)
        if start == stop:
            continue
        low, high = MAX_SLOT - hypotheses.isotope[row], MAX_SLOT + 1
        highest = MAX_SLOT + min(slots_in_view(mz * charge)[1], MAX_SLOT)
        while high <= highest and shares[high] >= MIN_SHARE:
            high += 1
        seen, unshared, is_start_taken = 0, 0, False
        for slot in range(low, high):
            expected, mz_tol = isotope_window(arrays.spacing, mz, charge, float(slot - MAX_SLOT))
            taken = _extract_slot(
                points, expected, mz_tol, mobility, start, stop, assigned, buffer, slot
            )
            is_start_taken |= slot == low and taken > MAJORITY
            if slot != MAX_SLOT and shares[slot] < MIN_SHARE:
                buffer.counts[slot] = 0
            seen += buffer.counts[slot] > 0
            unshared += buffer.counts[slot] > 0 and taken <= MAJORITY
        is_shared = unshared < 2 or is_start_taken
        if seen < 2 or (is_shared and hypotheses.probability[row] < MIN_SHARED_PROBABILITY):
            continue

        out.mz[count] = isotope_window(arrays.spacing, mz, charge, float(low - MAX_SLOT))[0]
        cursor = out.offsets[count]
        for slot in range(low, high):
            if buffer.counts[slot] > 0:
                _assign_isotope(points, buffer, slot, shares[slot], assignment, out, cursor)
                out.isotope_number[cursor] = slot - low
                if slot == low and shares[slot] > MAJORITY:
                    out.mz[count] = out.isotope_mz[cursor]
                cursor += 1
        out.charge[count], out.apex[count] = charge, anchors.apex[row]
        out.anchor_mz[count], out.probability[count] = mz, hypotheses.probability[row]
        out.mobility[count], out.mobility_spread[count] = mobility, anchors.mobility_spread[row]
        count += 1
        out.offsets[count] = cursor
    return count


@compiled_in_place
def _prefetch_hypothesis(anchors: Seeds, hypotheses: Hypotheses, row: int) -> None:
    """In the order of their ranks they lie all over a strip, and would mostly wait for memory."""
    for whole in (anchors.charge, anchors.first, anchors.apex, anchors.last):
        prefetch(whole, row)
    for real in (anchors.height, anchors.mobility, hypotheses.probability):
        prefetch(real, row)
    prefetch(anchors.mz, row)
    prefetch(hypotheses.shares, row * N_SLOTS + MAX_SLOT)


@compiled_in_place
def _prefetch_envelope(
    arrays: TileArrays, anchors: Seeds, hypotheses: Hypotheses, row: int, assigned: FloatArray
) -> None:
    """Fetch a hypothesis's cells into the cache, or with `assigned` their points."""
    points, step = arrays.points, arrays.spacing.step / anchors.charge[row]
    for slot in range(MAX_SLOT - hypotheses.isotope[row], N_SLOTS):
        if slot > MAX_SLOT and hypotheses.shares[row, slot] < MIN_SHARE:
            break
        cell = cell_of(points, anchors.mz[row] + (slot - MAX_SLOT) * step, anchors.first[row])
        if not 0 <= cell < len(points.cell_offsets):
            continue
        if not len(assigned):
            prefetch(points.cell_offsets, cell)
            continue
        first = points.cell_offsets[cell]
        for ahead in (0, 8, 15):  # the lines of the cache that a vector of m/z may lie in
            prefetch(points.mz, first + ahead)
        for ahead in (0, 15):
            prefetch(points.scan, first + ahead)
        prefetch(points.intensity, first)
        prefetch(assigned, first)


@compiled_in_place
def _extract_anchor(
    arrays: TileArrays, anchors: Seeds, row: int, assigned: FloatArray, buffer: EnvelopeBuffer
) -> tuple[int, int]:
    """Record the anchor's shape, and give the scans around its apex that are still unassigned."""
    points, found = arrays.points, buffer.points[MAX_SLOT]
    mz, apex, mobility = anchors.mz[row], anchors.apex[row], anchors.mobility[row]
    start, stop, mz_tol = anchors.first[row], anchors.last[row] + 1, mz * arrays.spacing.tolerance
    for scan in range(start, stop):
        buffer.shape[scan] = 0
    for hit in range(chromatogram(points, mz, mz_tol, mobility, start, stop - start, found)):
        scan = points.scan[found[hit]]
        buffer.shape[scan] = points.intensity[found[hit]]
        if assigned[found[hit]] > MAJORITY:
            if scan >= apex:
                start, stop = (start, scan) if scan > apex else (0, 0)
                break
            start = scan + 1
    if buffer.shape[apex] == 0:
        return 0, 0
    edge = arrays.edge_share * anchors.height[row]
    while start < min(apex, stop) and buffer.shape[start] < edge:
        start += 1
    while stop > apex + 1 and buffer.shape[stop - 1] < edge:
        stop -= 1
    return start, stop


@compiled_in_place
def _extract_slot(
    points: Points,
    mz: float,
    mz_tol: float,
    mobility: float,
    start: int,
    stop: int,
    assigned: FloatArray,
    buffer: EnvelopeBuffer,
    slot: int,
) -> float:
    """Record a slot's points, and give the share of their signal that is assigned already."""
    found, count, total, taken = buffer.points[slot], 0, 1e-30, 0.0
    for hit in range(chromatogram(points, mz, mz_tol, mobility, start, stop - start, found)):
        point = found[hit]
        weight = buffer.shape[points.scan[point]] * points.intensity[point]
        if weight > 0:
            found[count] = point
            count += 1
            total += weight
            taken += weight * assigned[point]
    buffer.counts[slot] = count
    return taken / total


@compiled_in_place
def _assign_isotope(
    points: Points,
    buffer: EnvelopeBuffer,
    slot: int,
    share: float,
    assignment: SignalAssignment,
    out: Envelopes,
    cursor: int,
) -> None:
    """Assign a share of a slot's signal, and enter it as isotope `cursor` of `out`."""
    found = buffer.points[slot, : buffer.counts[slot]]
    product, norm = 0.0, 0.0
    for point in found:
        level = buffer.shape[points.scan[point]]
        product += level * points.intensity[point]
        norm += level**2
    area, moment, height, faintest = 0.0, 0.0, 0.0, np.inf
    start = assignment.borders[points.scan[found[0]]]
    for hit, point in enumerate(found):
        scan, intensity = points.scan[point], points.intensity[point]
        # A point also stands for the scans next to it in which its peak went unreported.
        following = points.scan[found[hit + 1]] if hit + 1 < len(found) else scan + 1
        end = (assignment.borders[scan + 1] + assignment.borders[following]) / 2
        ceiling = MAX_EXCESS * buffer.shape[scan] * product / norm
        signal = max(share, MIN_SHARE) * min(intensity, ceiling)
        assignment.assigned[point] += 1.0 if slot == MAX_SLOT else signal / intensity
        area += signal * (end - start)
        moment += signal * (end - start) * points.mz[point]
        height, faintest, start = max(height, intensity), min(faintest, intensity), end
    out.isotope_mz[cursor], out.isotope_area[cursor] = moment / area, area
    out.isotope_height[cursor], out.isotope_faintest[cursor] = height, faintest
    out.isotope_first[cursor] = points.scan[found[0]]
    out.isotope_last[cursor] = points.scan[found[-1]]
