"""The networks' input for a seed: its neighbours on the isotope lattice of its charge.

A slot is a number of isotope steps from the seed. A patch gives each slot's elution profile, then
how well each agrees with the seed in shape and in m/z, and the seed's context. With ion mobility it
goes on: how each slot agrees in that, and what lies at the seed's m/z at other mobilities.
"""

import math

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.lattice import slots as lookup
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT, PROTON
from isoflow.peptides.mobility import usual_inv_k0

MOBILITY_CONTEXT = len(lookup.MOBILITY_NEIGHBOURS) + 4


def patch_size(slots: FloatArray) -> int:
    return len(slots) * lookup.SLOT_INPUTS + lookup.CONTEXT_INPUTS


def mobility_size(slots: FloatArray) -> int:
    return len(slots) * lookup.MOBILITY_AGREEMENTS + MOBILITY_CONTEXT


def gather_patches(
    arrays: TileArrays, seeds: Seeds, slots: FloatArray, extra: FloatArray | None = None
) -> FloatArray:
    """A patch for each seed, followed by its row of `extra`."""
    size = patch_size(slots) + arrays.has_mobility * mobility_size(slots)
    spare = 0 if extra is None else extra.shape[1]
    patches = np.zeros((len(seeds.mz), size + spare), np.float32)
    if extra is not None:
        patches[:, size:] = extra
    start, stride = patch_windows(seeds, arrays.peak_width)
    longest = lookup.RT_BINS * stride.max(initial=0)
    found, profile = np.empty(longest, np.uint32), np.empty(longest, np.float32)
    lookup.fill_slots(arrays, seeds, slots, start, stride, found, profile, patches)
    contexts = slice(len(slots) * lookup.SLOT_INPUTS, patch_size(slots))
    patches[:, contexts] = context(arrays, seeds, start, stride).T
    if arrays.has_mobility:
        neighbours = np.zeros((len(lookup.MOBILITY_NEIGHBOURS), len(seeds.mz)), np.float32)
        lookup.fill_neighbours(arrays, seeds, found, neighbours)
        rows = np.concatenate([neighbours, mobility_context(arrays, seeds)])
        patches[:, size - MOBILITY_CONTEXT : size] = rows.T
    return patches


def patch_windows(seeds: Seeds, peak_width: float) -> tuple[IntArray, IntArray]:
    """Each patch's first scan, and its scans per bin, which grow with the seed's width."""
    width = seeds.width.clip(0.6 * peak_width, 2.5 * peak_width)
    stride = np.maximum(width / 3 + 0.5, 1).astype(np.int64)
    return seeds.apex - lookup.RT_BINS * stride // 2, stride


def mobility_context(arrays: TileArrays, seeds: Seeds) -> FloatArray:
    """The inputs on each seed's 1/K0, one in each row. Each charge has its own range of 1/K0."""
    reach = arrays.points.mobility_reach
    rows = (
        5 * np.log(np.maximum(seeds.mobility, 0.1) / usual_inv_k0(seeds.mz)).clip(-1, 1),
        seeds.mobility_spread / reach,
        np.full(len(seeds.mz), math.log(reach / 0.02)),
        seeds.charge == 1,
    )
    return np.array(rows, np.float32)


def context(arrays: TileArrays, seeds: Seeds, start: IntArray, stride: IntArray) -> FloatArray:
    """The inputs on the seed itself and its noise: a row for each, and a column for each seed."""
    rows = np.empty((lookup.CONTEXT_INPUTS, len(stride)), np.float32)
    scans = start + stride // 2 + np.arange(lookup.RT_BINS)[:, None] * stride
    floor = arrays.noise.take(scans, mode="clip")
    is_in_run = (scans >= 0) & (scans < len(arrays.noise))
    rows[: lookup.RT_BINS] = np.where(is_in_run, np.sqrt(floor / (floor + seeds.height)), 2)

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
    for row, values in zip(rows[lookup.RT_BINS :], linear + logarithmic, strict=True):
        row[:] = values
    np.log(rows[-len(logarithmic) :], out=rows[-len(logarithmic) :])
    return rows
