"""Settling which readings become features, and which signal is whose.

Readings take their turn from the best down. Each claims its share of the points of its
isotopes, and a reading whose anchor is mostly claimed already was another view of the same ion.
"""

from typing import NamedTuple

import numpy as np

from isoflow.arrays import FloatArray, IntArray
from isoflow.chemistry import ISOTOPE_STEP
from isoflow.compiled import compiled
from isoflow.detectors.lattice.patches import Scene
from isoflow.detectors.lattice.points import Points, chromatogram
from isoflow.detectors.lattice.seeds import Seeds, isotope_place
from isoflow.detectors.table import Envelopes

REACH = 6  # isotopes on either side of an anchor
MIN_SHARE = 0.2  # of a slot's signal, for the slot to be one of the feature's isotopes
MAX_CLAIMED = 0.5
MAX_EXCESS = 3.0  # over the anchor's shape; what a point has beyond that is a neighbour's


class Readings(NamedTuple):
    isotope: IntArray  # which isotope the anchor is; 0 is the monoisotope
    probability: FloatArray
    shares: FloatArray  # for each slot from -REACH to REACH


class Ledger(NamedTuple):
    claimed: FloatArray  # the share of each point that features have taken
    owner: IntArray  # the feature that took most of it, or -1


def settle_envelopes(
    scene: Scene, anchors: Seeds, readings: Readings, durations: FloatArray
) -> Envelopes:
    """The features among `readings`, which come best first."""
    n_points = len(scene.mz)
    ledger = Ledger(np.zeros(n_points, np.float32), np.full(n_points, -1, np.int32))
    most_isotopes = int(np.count_nonzero(readings.shares >= MIN_SHARE)) + len(anchors.mz)
    envelopes = Envelopes.allocate(len(anchors.mz), most_isotopes)
    return envelopes.head(_settle(scene, anchors, readings, durations, ledger, envelopes))


@compiled
def _settle(
    scene: Scene,
    anchors: Seeds,
    readings: Readings,
    durations: FloatArray,
    ledger: Ledger,
    out: Envelopes,
) -> int:
    points = scene.points
    chain = np.empty((2 * REACH + 1, len(durations)), np.int32)
    count = 0
    for row in range(len(anchors.mz)):
        mz, charge, isotope = anchors.mz[row], anchors.charge[row], readings.isotope[row]
        start, length = anchors.first[row], anchors.last[row] - anchors.first[row] + 1
        apex = anchors.apex[row] - start
        chromatogram(points, mz, mz * scene.tolerance, start, length, chain[REACH])
        first, stop = _unclaimed_stretch(chain[REACH], length, apex, ledger.claimed)
        if first == stop:
            continue
        shares = readings.shares[row]
        low, high = REACH - isotope, REACH + 1
        while high < len(shares) and shares[high] >= MIN_SHARE:
            high += 1
        out.mz[count] = mz - isotope * ISOTOPE_STEP / charge
        out.charge[count] = charge
        is_new = True
        for slot in range(low, high):
            place, reach = isotope_place(mz, charge, float(slot - REACH), scene.tolerance)
            chromatogram(points, place, reach, start, length, chain[slot])
            point = chain[slot, apex]
            if point >= 0 and _is_same_ion(out, ledger.owner[point], count, scene.tolerance):
                is_new = False
        if not is_new:
            continue

        cursor = out.offsets[count]
        for slot in range(low, high):
            share = 1.0 if slot == REACH else shares[slot]
            if share < MIN_SHARE:
                continue
            found, shape = chain[slot, first:stop], chain[REACH, first:stop]
            area, centre, seen_from, seen_to = _claim(
                points, found, shape, share, durations, ledger, count
            )
            if area > 0:
                out.isotope_mz[cursor] = centre
                out.isotope_area[cursor] = area * (shares[slot] if slot == REACH else 1.0)
                out.isotope_first[cursor], out.isotope_last[cursor] = seen_from, seen_to
                cursor += 1
                if slot == low and share > MAX_CLAIMED:
                    out.mz[count] = centre
        if cursor > out.offsets[count]:
            out.apex[count], out.probability[count] = start + apex, readings.probability[row]
            count += 1
            out.offsets[count] = cursor
    return count


@compiled
def _unclaimed_stretch(
    found: IntArray, length: int, apex: int, claimed: FloatArray
) -> tuple[int, int]:
    """The range of steps around `apex` that no earlier feature has taken. It may be empty."""
    first = 0
    for step in range(length):
        if found[step] >= 0 and claimed[found[step]] > MAX_CLAIMED:
            if step >= apex:
                return (first, step) if step > apex else (0, 0)
            first = step + 1
    return first, length


@compiled
def _is_same_ion(out: Envelopes, earlier: int, new: int, tolerance: float) -> bool:
    """Whether two features that share signal differ at most by one isotope in their start."""
    if earlier < 0 or out.charge[earlier] != out.charge[new]:
        return False
    distance = abs(out.mz[earlier] - out.mz[new])
    miss = min(distance, abs(distance - ISOTOPE_STEP / out.charge[new]))
    return bool(miss <= 1.5 * tolerance * out.mz[new])


@compiled
def _claim(
    points: Points,
    found: IntArray,
    shape: IntArray,
    share: float,
    durations: FloatArray,
    ledger: Ledger,
    feature: int,
) -> tuple[float, float, int, int]:
    """Take an isotope's signal where the anchor has some: its area, m/z, first and last scan."""
    product, norm = 0.0, 0.0
    for step in range(len(found)):
        if found[step] >= 0 and shape[step] >= 0:
            level = float(points.intensity[shape[step]])
            product += level * points.intensity[found[step]]
            norm += level**2
    area, moment, first, last = 0.0, 0.0, -1, -1
    for step in range(len(found)):
        point = found[step]
        if point < 0 or shape[step] < 0:
            continue
        expected = points.intensity[shape[step]] * product / norm
        part = share * min(1.0, MAX_EXCESS * expected / points.intensity[point])
        ledger.claimed[point] += part
        if part > MAX_CLAIMED:
            ledger.owner[point] = feature
        last = points.scan[point]
        first = last if first < 0 else first
        amount = part * points.intensity[point] * durations[last]
        area += amount
        moment += amount * points.mz[point]
    return area, moment / area, first, last
