"""The networks' input for a seed: its neighbours on the isotope lattice of its charge.

A slot is a number of isotope steps from the seed. A patch gives each slot's elution profile, then
how well each agrees with the seed in shape and in m/z, and the seed's context. With ion mobility it
goes on: how each slot agrees in that, and what lies at the seed's m/z at other mobilities.
"""

import math

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import CPU, Processor
from isoflow.detectors.lattice import slots as lookup
from isoflow.detectors.lattice.points import chromatogram
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.slots import (
    CONTEXT_INPUTS,
    MOBILITY_AGREEMENTS,
    RT_BINS,
    SLOT_INPUTS,
)
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.nn.perceptron import BATCH_ROWS, CompiledPerceptron, batches
from isoflow.peptides import mobility
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT, PROTON

MOBILITY_NEIGHBOURS = (-4.0, -2.0, 2.0, 4.0)  # in reaches from the seed
MOBILITY_CONTEXT = len(MOBILITY_NEIGHBOURS) + 4
CARD_BATCH_ROWS = 1 << 17
NARROWEST, WIDEST = 0.6, 2.5  # seeds, in the run's usual widths, that a patch is scaled to
usual_inv_k0 = compiled_in_place(mobility.usual_inv_k0)


def patch_size(slots: FloatArray) -> int:
    return len(slots) * SLOT_INPUTS + CONTEXT_INPUTS


def mobility_size(slots: FloatArray) -> int:
    return len(slots) * MOBILITY_AGREEMENTS + MOBILITY_CONTEXT


def classify(
    network: CompiledPerceptron,
    arrays: TileArrays,
    seeds: Seeds,
    slots: FloatArray,
    extra: FloatArray | None = None,
) -> FloatArray:
    """The network's logits for the patches of `gather_patches`, on its processor."""
    logits = network.processor.empty((len(seeds.mz), network.n_outputs), np.float32)
    for rows in batches(
        len(seeds.mz), CARD_BATCH_ROWS if network.processor.is_card else BATCH_ROWS
    ):
        given = seeds.select(rows), slots, None if extra is None else extra[rows]
        network.forward(gather_patches(arrays, *given, network.processor), logits[rows])
    return logits


def gather_patches(
    arrays: TileArrays,
    seeds: Seeds,
    slots: FloatArray,
    extra: FloatArray | None = None,
    processor: Processor = CPU,
) -> FloatArray:
    """A patch for each seed, followed by its row of `extra`."""
    count, longest = len(seeds.mz), RT_BINS * int(WIDEST * arrays.peak_width / 3 + 1.5)
    extra = processor.empty((count, 0), np.float32) if extra is None else extra
    size = patch_size(slots) + arrays.has_mobility * mobility_size(slots) + extra.shape[1]
    patches = processor.zeros((count, size), np.float32)
    scratch = (processor.scratch(count, (longest,), kind) for kind in (np.uint32, np.float32))
    processor.run(_gather, count, arrays, seeds, processor.put(slots), extra, *scratch, patches)
    return patches


@compiled_in_place
def patch_window(seeds: Seeds, seed: int, peak_width: float) -> tuple[int, int]:
    """A patch's first scan, and its scans per bin, which grow with the seed's width."""
    width = min(max(seeds.width[seed], NARROWEST * peak_width), WIDEST * peak_width)
    stride = max(int(np.float32(width) / np.float32(3) + np.float32(0.5)), 1)
    return seeds.apex[seed] - RT_BINS * stride // 2, stride


@compiled_in_place
def _gather(
    start: int,
    stop: int,
    arrays: TileArrays,
    seeds: Seeds,
    slots: FloatArray,
    extra: FloatArray,
    founds: IntArray,
    profiles: FloatArray,
    patches: FloatArray,
) -> None:
    found, profile, seed_norm = founds[start], profiles[start], 0.0
    size = patches.shape[1] - extra.shape[1]
    for seed in range(max(start, 0), stop):
        patch, window = patches[seed], patch_window(seeds, seed, arrays.peak_width)
        earlier = patches[seed - 1] if seed > start else patch[:0]
        room = found, profile, seed_norm
        seed_norm = lookup.fill_slots(arrays, seeds, seed, slots, window, room, earlier, patch)
        _fill_context(arrays, seeds, seed, window, patch[len(slots) * SLOT_INPUTS :])
        if len(arrays.points.inv_k0):
            _fill_mobility_context(arrays, seeds, seed, found, patch[size - MOBILITY_CONTEXT :])
        for column in range(extra.shape[1]):
            patch[size + column] = extra[seed, column]
    # Ratios are squeezed into 0 to 1, where a half means equal heights and faint ones keep detail.
    # The loop is in single precision so that it vectorises.
    for seed in range(max(start, 0), stop):
        ratios = patches[seed, : len(slots) * lookup.RATIOS]
        for column in range(len(ratios)):
            root = np.sqrt(ratios[column])
            ratios[column] = root / (np.float32(1) + root)


@compiled_in_place
def _fill_context(
    arrays: TileArrays, seeds: Seeds, seed: int, window: tuple[int, int], out: FloatArray
) -> None:
    """The inputs on the seed itself and its noise."""
    (start, stride), height, apex = window, seeds.height[seed], seeds.apex[seed]
    for number in range(RT_BINS):
        scan, out[number] = start + stride // 2 + number * stride, 2
        if 0 <= scan < len(arrays.noise):
            out[number] = np.sqrt(arrays.noise[scan] / (arrays.noise[scan] + height))
    mass = max(seeds.mz[seed] - PROTON, 1) * seeds.charge[seed]
    phase = np.float32(2 * np.pi * (mass / PEPTIDE_MASS_UNIT - int(mass / PEPTIDE_MASS_UNIT)))
    linear = (
        mass / (mass + 1800),  # follows the second isotope's expected height beside the first
        1 / seeds.charge[seed],
        np.float64(math.cos(phase)),
        np.float64(math.sin(phase)),
        min((apex - seeds.first[seed]) / stride, 5.0),
        min((seeds.last[seed] - apex) / stride, 5.0),
    )
    logarithmic = (
        mass / 1500,
        seeds.mz[seed] / 700,
        np.float64(height / arrays.noise[apex]),
        np.float64(seeds.n_points[seed]),
        seeds.width[seed] / arrays.peak_width,
        np.float64(stride),
        arrays.peak_width,
        arrays.spacing.tolerance * 1e5,
        1.0 + seeds.crowd[seed],
        1.0 + seeds.tallest_near[seed] / height,
        1.0 + seeds.tallest_close[seed] / height,
    )
    for number in range(len(linear)):
        out[RT_BINS + number] = linear[number]
    for number in range(len(logarithmic)):
        out[RT_BINS + len(linear) + number] = math.log(np.float32(logarithmic[number]))


@compiled_in_place
def _fill_mobility_context(
    arrays: TileArrays, seeds: Seeds, seed: int, found: IntArray, out: FloatArray
) -> None:
    """The heights beside the seed in mobility, which show if it is a tail, and its own 1/K0."""
    points, mz, inv_k0 = arrays.points, seeds.mz[seed], seeds.mobility[seed]
    mz_tol, reach = mz * arrays.spacing.tolerance, points.mobility_reach
    for number, offset in enumerate(MOBILITY_NEIGHBOURS):
        if chromatogram(points, mz, mz_tol, inv_k0 + offset * reach, seeds.apex[seed], 1, found):
            root = math.sqrt(points.intensity[found[0]] / seeds.height[seed])
            out[number] = root / (1 + root)
    own = out[len(MOBILITY_NEIGHBOURS) :]
    # Each charge has its own range of 1/K0.
    own[0] = 5 * min(max(math.log(np.float32(max(inv_k0, 0.1) / usual_inv_k0(mz))), -1), 1)
    own[1], own[2] = seeds.mobility_spread[seed] / reach, math.log(np.float32(reach / 0.02))
    own[3] = seeds.charge[seed] == 1
