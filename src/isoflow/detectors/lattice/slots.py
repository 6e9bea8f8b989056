"""The compiled loops that look a patch's slots up in the map."""

import math

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.detectors.lattice.points import Points, chromatogram
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.tile_arrays import TileArrays, isotope_window

RT_BINS = 7
RATIOS = RT_BINS + 1  # for each slot: its intensity over the seed's, by bin and overall
AGREEMENTS = 4
SLOT_INPUTS = RATIOS + AGREEMENTS
CONTEXT_INPUTS = RT_BINS + 17
LEAST_VIEW, MASS_PER_SLOT = (-2, 4), 1400
MOBILITY_AGREEMENTS = 3


@compiled_in_place
def slots_in_view(mass: float) -> tuple[int, int]:
    """The lowest and highest slot worth gathering: light ions have short envelopes."""
    extra = int(mass / MASS_PER_SLOT)
    return LEAST_VIEW[0] - extra, LEAST_VIEW[1] + extra


@compiled_in_place
def fill_slots(
    arrays: TileArrays,
    seeds: Seeds,
    seed: int,
    slots: FloatArray,
    window: tuple[int, int],
    room: tuple[IntArray, FloatArray, float],
    earlier: FloatArray,
    patch: FloatArray,
) -> float:
    """Fill a patch's slots, and give the norm of the seed's profile.

    `earlier` is the patch of the seed before, or empty. If both have one trace, its own slot is
    copied, and `room` still holds its profile and that norm.
    """
    points, (start, stride), (found, profile, seed_norm) = arrays.points, window, room
    seed_slot, length = 0, RT_BINS * stride
    while slots[seed_slot] != 0:
        seed_slot += 1
    mz, charge, mobility = seeds.mz[seed], seeds.charge[seed], seeds.mobility[seed]
    is_new_trace = len(earlier) == 0 or not _share_a_trace(seeds, seed, seed - 1)
    if not is_new_trace:
        _copy_slot(points, seed_slot, len(slots), earlier, patch)
    lowest, highest = slots_in_view(mz * charge)
    # The seed's own slot comes first, since the others are compared with it.
    for turn in range(0 if is_new_trace else 1, len(slots)):
        slot = seed_slot if turn == 0 else turn - (turn <= seed_slot)
        if not lowest <= slots[slot] <= highest:
            continue
        expected, mz_tol = isotope_window(arrays.spacing, mz, charge, slots[slot])
        count = chromatogram(points, expected, mz_tol, mobility, start, length, found)
        hits = found[:count]
        if turn == 0:
            seed_norm = _fill_profile(points, hits, seeds, seed, start, profile[:length])
        if count:
            bins, place = (start, 1 / stride, expected, mz_tol), (slot, len(slots), patch)
            _fill_slot(points, hits, seeds, seed, profile, seed_norm, bins, place)
    return seed_norm


@compiled_in_place
def _share_a_trace(seeds: Seeds, one: int, other: int) -> bool:
    is_same = (seeds.mz[one] == seeds.mz[other]) & (seeds.apex[one] == seeds.apex[other])
    is_same &= (seeds.first[one] == seeds.first[other]) & (seeds.last[one] == seeds.last[other])
    is_same &= (seeds.height[one] == seeds.height[other]) & (seeds.width[one] == seeds.width[other])
    return bool(is_same & (seeds.mobility[one] == seeds.mobility[other]))


@compiled_in_place
def _copy_slot(
    points: Points, slot: int, n_slots: int, source: FloatArray, out: FloatArray
) -> None:
    ratios, agreements, mobility = _slot_columns(slot, n_slots)
    for n in range(RATIOS):
        out[ratios + n] = source[ratios + n]
    for n in range(AGREEMENTS):
        out[agreements + n] = source[agreements + n]
    for n in range(MOBILITY_AGREEMENTS if len(points.inv_k0) else 0):
        out[mobility + n] = source[mobility + n]


@compiled_in_place
def _slot_columns(slot: int, n_slots: int) -> tuple[int, int, int]:
    """Where a slot's ratios, agreements and agreements in mobility start in a patch."""
    slot, n_slots = max(slot, 0), max(n_slots, 0)  # which spares the checks for negative indices
    mobility = n_slots * SLOT_INPUTS + CONTEXT_INPUTS + slot * MOBILITY_AGREEMENTS
    return slot * RATIOS, n_slots * RATIOS + slot * AGREEMENTS, mobility


@compiled_in_place
def _fill_profile(
    points: Points, found: IntArray, seeds: Seeds, seed: int, start: int, profile: FloatArray
) -> float:
    """The seed's intensity by scan, over its height. Gives the sum of its squares."""
    for step in range(len(profile)):
        profile[step] = 0
    norm, scale = 1e-12, 1 / seeds.height[seed]
    for point in found:
        scan = points.scan[point]
        is_in_trace = (seeds.first[seed] <= scan) & (scan <= seeds.last[seed])
        level = points.intensity[point] * scale * is_in_trace
        profile[np.uint64(scan - start)] = level
        norm += level**2
    return float(norm)


@compiled_in_place
def _fill_slot(
    points: Points,
    found: IntArray,
    seeds: Seeds,
    seed: int,
    profile: FloatArray,
    seed_norm: float,
    window: tuple[int, float, float, float],
    place: tuple[int, int, FloatArray],
) -> None:
    (start, per_stride, expected, mz_tol), (slot, n_slots, patch) = window, place
    ratios, agreements, mobility = _slot_columns(slot, n_slots)
    first, last, scale = seeds.first[seed], seeds.last[seed], 1 / seeds.height[seed]
    product, norm, covered, error, error_square = 0.0, 0.0, 0.0, 0.0, 0.0
    for point in found:
        scan, level = points.scan[point], points.intensity[point] * scale
        patch[np.uint64(ratios + int((scan - start + 0.5) * per_stride))] += level * per_stride
        seed_level = profile[np.uint64(scan - start)]
        mz_error, weight = points.mz[point] - expected, level * seed_level
        product += weight
        norm += level**2 * ((first <= scan) & (scan <= last))
        covered += seed_level**2
        error += weight * mz_error
        error_square += weight * mz_error**2
    if product > 0:
        cosine = product / math.sqrt(norm * seed_norm)
        patch[ratios + RT_BINS] = product / covered
        patch[agreements] = covered / seed_norm
        patch[agreements + 1] = 1 - math.sqrt(max(1 - cosine, 0.0))
        patch[agreements + 2] = error / (product * mz_tol)
        patch[agreements + 3] = 1 - math.sqrt(error_square / product) / mz_tol
        if len(points.inv_k0):
            _agree_in_mobility(points, found, profile, start, seeds, seed, patch[mobility:])


@compiled_in_place
def _agree_in_mobility(
    points: Points,
    found: IntArray,
    profile: FloatArray,
    start: int,
    seeds: Seeds,
    seed: int,
    out: FloatArray,
) -> None:
    """How far a slot's points lie from the seed, how steadily, and how much wider they are."""
    total, drift, drift_square, spread = 0.0, 0.0, 0.0, 0.0
    for point in found:
        weight = points.intensity[point] * profile[np.uint64(points.scan[point] - start)]
        offset = points.inv_k0[point] - seeds.mobility[seed]
        total += weight
        drift += weight * offset
        drift_square += weight * offset**2
        spread += weight * points.inv_k0_spread[point]
    out[0] = drift / (total * points.mobility_reach)
    out[1] = 1 - math.sqrt(drift_square / total) / points.mobility_reach
    out[2] = min((spread / total - seeds.mobility_spread[seed]) / points.mobility_reach, 1.0)
