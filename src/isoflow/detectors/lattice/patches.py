"""The networks' input for a seed: its neighbours on the isotope lattice of its charge.

A slot is a number of isotope steps from the seed. A patch gives each slot's elution profile, then
how well each agrees with the seed in shape and in m/z, and the seed's context. With ion mobility it
goes on: how each slot agrees in that, and what lies at the seed's m/z at other mobilities.
"""

import math

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.chemistry import PEPTIDE_MASS_UNIT, PROTON, usual_inv_k0
from isoflow.core.compiled import compiled_in_place
from isoflow.detectors.lattice.points import Points, chromatogram
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.tile_arrays import TileArrays, isotope_window

RT_BINS = 7
RATIOS = RT_BINS + 1  # for each slot: its intensity over the seed's, by bin and overall
AGREEMENTS = 4
SLOT_INPUTS = RATIOS + AGREEMENTS
CONTEXT_INPUTS = RT_BINS + 17
MOBILITY_AGREEMENTS = 3
MOBILITY_NEIGHBOURS = np.array([-4.0, -2.0, 2.0, 4.0])  # in reaches from the seed
MOBILITY_CONTEXT = len(MOBILITY_NEIGHBOURS) + 4


def patch_size(slots: FloatArray, has_mobility: bool = False) -> int:
    return len(slots) * SLOT_INPUTS + CONTEXT_INPUTS + has_mobility * mobility_size(slots)


def mobility_size(slots: FloatArray) -> int:
    return len(slots) * MOBILITY_AGREEMENTS + MOBILITY_CONTEXT


def gather_patches(
    arrays: TileArrays, seeds: Seeds, slots: FloatArray, spare: int = 0
) -> FloatArray:
    """A patch for each seed, with `spare` zeros at its end for the caller to fill."""
    size = patch_size(slots, arrays.has_mobility)
    patches = np.zeros((len(seeds.mz), size + spare), np.float32)
    start, stride = patch_windows(seeds, arrays.peak_width)
    longest = RT_BINS * stride.max(initial=0)
    found, profile = np.empty(longest, np.int32), np.empty(longest, np.float32)
    _fill_slots(arrays, seeds, slots, start, stride, found, profile, patches)
    context = _context(arrays, seeds, start, stride)
    patches[:, len(slots) * SLOT_INPUTS : patch_size(slots)] = context.T
    if arrays.has_mobility:
        patches[:, size - MOBILITY_CONTEXT : size] = _mobility_context(arrays, seeds).T
    return patches


def patch_windows(seeds: Seeds, peak_width: float) -> tuple[IntArray, IntArray]:
    """Each patch's first scan and its scans a bin, so that any peak fills it alike."""
    width = seeds.width.clip(0.6 * peak_width, 2.5 * peak_width)
    stride = np.maximum(width / 3 + 0.5, 1).astype(np.int64)
    return seeds.apex - RT_BINS * stride // 2, stride


@compiled_in_place
def slots_in_view(mass: float) -> tuple[int, int]:
    """The lowest and highest slot worth gathering: light ions have short envelopes."""
    extra = int(mass / 1400)
    return -2 - extra, 4 + extra


@compiled_in_place
def _fill_slots(
    arrays: TileArrays,
    seeds: Seeds,
    slots: FloatArray,
    starts: IntArray,
    strides: IntArray,
    found: IntArray,
    profile: FloatArray,
    patches: FloatArray,
) -> None:
    points, mobility_start = arrays.points, len(slots) * SLOT_INPUTS + CONTEXT_INPUTS
    for seed in range(len(seeds.mz)):
        mz, charge, scale = seeds.mz[seed], seeds.charge[seed], 1 / seeds.height[seed]
        start, length, per_stride = starts[seed], RT_BINS * strides[seed], 1 / strides[seed]
        first, last, mobility = seeds.first[seed], seeds.last[seed], seeds.mobility[seed]
        for step in range(length):
            profile[step] = 0
        seed_norm = 1e-12
        mz_tol = mz * arrays.spacing.tolerance
        for hit in range(chromatogram(points, mz, mz_tol, mobility, start, length, found)):
            scan, level = points.scan[found[hit]], points.intensity[found[hit]] * scale
            if first <= scan <= last:
                profile[scan - start] = level
                seed_norm += level**2

        lowest, highest = slots_in_view(mz * charge)
        ratios = patches[seed, : len(slots) * RATIOS]
        agreements = patches[seed, len(slots) * RATIOS :]
        for slot in range(len(slots)):
            if not lowest <= slots[slot] <= highest:
                continue
            expected, mz_tol = isotope_window(arrays.spacing, mz, charge, slots[slot])
            count = chromatogram(points, expected, mz_tol, mobility, start, length, found)
            if count == 0:
                continue
            product, norm, covered, error, error_square = 0.0, 0.0, 0.0, 0.0, 0.0
            for hit in range(count):
                point = found[hit]
                scan, level = points.scan[point], points.intensity[point] * scale
                ratios[slot * RATIOS + int((scan - start + 0.5) * per_stride)] += level * per_stride
                mz_error, weight = points.mz[point] - expected, level * profile[scan - start]
                product += weight
                norm += level**2 * ((first <= scan) & (scan <= last))
                covered += profile[scan - start] ** 2
                error += weight * mz_error
                error_square += weight * mz_error**2
            if product > 0:
                cosine, column = product / math.sqrt(norm * seed_norm), slot * AGREEMENTS
                ratios[slot * RATIOS + RT_BINS] = product / covered
                agreements[column] = covered / seed_norm
                agreements[column + 1] = 1 - math.sqrt(max(1 - cosine, 0.0))
                agreements[column + 2] = error / (product * mz_tol)
                agreements[column + 3] = 1 - math.sqrt(error_square / product) / mz_tol
                if len(points.mobility):
                    out = patches[seed, mobility_start + slot * MOBILITY_AGREEMENTS :]
                    _agree_in_mobility(points, found[:count], profile, start, seeds, seed, out)
        # From 0 to 1, with equality at a half and detail near 0. Single precision vectorises.
        for column in range(len(ratios)):
            root = np.sqrt(ratios[column])
            ratios[column] = root / (np.float32(1) + root)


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
        weight = points.intensity[point] * profile[points.scan[point] - start]
        offset = points.mobility[point, 0] - seeds.mobility[seed]
        total += weight
        drift += weight * offset
        drift_square += weight * offset**2
        spread += weight * points.mobility[point, 1]
    out[0] = drift / (total * points.mobility_reach)
    out[1] = 1 - math.sqrt(drift_square / total) / points.mobility_reach
    out[2] = min((spread / total - seeds.mobility_spread[seed]) / points.mobility_reach, 1.0)


def _mobility_context(arrays: TileArrays, seeds: Seeds) -> FloatArray:
    """Each charge has its own range of 1/K0, and beside a far taller peak a seed is a tail."""
    context = np.zeros((MOBILITY_CONTEXT, len(seeds.mz)), np.float32)
    _fill_neighbours(arrays, seeds, np.empty(1, np.int32), context)
    reach = arrays.points.mobility_reach
    context[-4] = 5 * np.log(np.maximum(seeds.mobility, 0.1) / usual_inv_k0(seeds.mz)).clip(-1, 1)
    context[-3] = seeds.mobility_spread / reach
    context[-2] = math.log(reach / 0.02)
    context[-1] = seeds.charge == 1
    return context


@compiled_in_place
def _fill_neighbours(arrays: TileArrays, seeds: Seeds, found: IntArray, out: FloatArray) -> None:
    points = arrays.points
    for seed in range(len(seeds.mz)):
        mz, mz_tol = seeds.mz[seed], seeds.mz[seed] * arrays.spacing.tolerance
        for row in range(len(MOBILITY_NEIGHBOURS)):
            mobility = seeds.mobility[seed] + MOBILITY_NEIGHBOURS[row] * points.mobility_reach
            if chromatogram(points, mz, mz_tol, mobility, seeds.apex[seed], 1, found):
                root = math.sqrt(points.intensity[found[0]] / seeds.height[seed])
                out[row, seed] = root / (1 + root)


def _context(arrays: TileArrays, seeds: Seeds, start: IntArray, stride: IntArray) -> FloatArray:
    """A row for each input, a column for each seed."""
    context = np.empty((CONTEXT_INPUTS, len(stride)), np.float32)
    scans = start + stride // 2 + np.arange(RT_BINS)[:, None] * stride
    floor = arrays.noise.take(scans, mode="clip")
    is_in_run = (scans >= 0) & (scans < len(arrays.noise))
    context[:RT_BINS] = np.where(is_in_run, np.sqrt(floor / (floor + seeds.height)), 2)

    mass = np.maximum(seeds.mz - PROTON, 1) * seeds.charge
    phase = (2 * np.pi * np.modf(mass / PEPTIDE_MASS_UNIT)[0]).astype(np.float32)
    linear = (
        mass / (mass + 1800),  # follows the second isotope's expected height beside the first
        1 / seeds.charge,
        np.cos(phase),
        np.sin(phase),
        np.minimum((seeds.apex - seeds.first) / stride, 5),
        np.minimum((seeds.last - seeds.apex) / stride, 5),
    )
    logarithmic = (
        mass / 1500,
        seeds.mz / 700,
        seeds.height / arrays.noise[seeds.apex],
        seeds.n_points,
        seeds.width / arrays.peak_width,
        stride,
        arrays.peak_width,
        arrays.spacing.tolerance * 1e5,
        1 + seeds.crowd,
        1 + seeds.tallest_near / seeds.height,
        1 + seeds.tallest_close / seeds.height,
    )
    for row, values in zip(context[RT_BINS:], linear + logarithmic, strict=True):
        row[:] = values
    np.log(context[-len(logarithmic) :], out=context[-len(logarithmic) :])
    return context
