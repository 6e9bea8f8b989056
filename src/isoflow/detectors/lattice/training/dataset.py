"""The lattice networks' training datasets, from simulated maps."""

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import IntArray
from isoflow.detectors.lattice import isodetecting, isogrouping
from isoflow.detectors.lattice.patches import gather_patches
from isoflow.detectors.lattice.seeds import Seeds, propose_seeds
from isoflow.detectors.lattice.tile_arrays import TracedTile
from isoflow.detectors.lattice.training.labels import label_seeds
from isoflow.detectors.training import ExampleMaker, Recipe, simulate, snr_weights, weighted_sample
from isoflow.nn.perceptron import CompiledPerceptron
from isoflow.nn.training_loop import Examples
from isoflow.simulate.render import SimulatedMap
from isoflow.spectra.maps.tiling import Tile

EXAMPLES_PER_MAP = 1200  # so that crowded maps do not outweigh the rest


def simulate_examples(
    recipe: Recipe, threads: int, has_mobility: bool, make: ExampleMaker[Examples], stream: int
) -> Examples:
    def in_16_bits(truth: SimulatedMap, tile: Tile, rng: Generator) -> Examples:
        inputs, targets = make(truth, tile, rng)
        return Examples(inputs.astype(np.float16), targets)

    return Examples.join(simulate(recipe, threads, has_mobility, in_16_bits, stream))


def detecting_classes(isotope: IntArray) -> IntArray:
    return np.minimum(isotope + 1, len(isodetecting.CLASSES) - 1)


def grouping_classes(isotope: IntArray) -> IntArray:
    return np.minimum(isotope + 1, isogrouping.N_CLASSES - 1)


def detecting_examples(truth: SimulatedMap, tile: Tile, rng: Generator) -> Examples:
    traced = TracedTile.of(tile)
    arrays, (seeds, _) = traced.arrays, propose_seeds(traced)
    seeds = seeds.select(_choose(seeds, tile, rng))
    isotope, _ = label_seeds(truth, arrays, seeds, np.empty(0))
    patches = gather_patches(arrays, seeds, isodetecting.SLOTS)
    return Examples(patches, (detecting_classes(isotope),))


def grouping_examples(
    detecting: CompiledPerceptron, truth: SimulatedMap, tile: Tile, rng: Generator
) -> Examples:
    traced = TracedTile.of(tile)
    arrays, anchors = traced.arrays, isodetecting.detect_isotopes(traced, detecting)
    anchors = anchors.select(_choose(anchors.seeds, tile, rng))
    isotope, shares = label_seeds(truth, arrays, anchors.seeds, isogrouping.ISOTOPE_SLOTS)
    patches = gather_patches(arrays, anchors.seeds, isogrouping.SLOTS, anchors.predictions)
    return Examples(patches, (grouping_classes(isotope), shares))


def _choose(seeds: Seeds, tile: Tile, rng: Generator) -> IntArray:
    snr = seeds.height / tile.statistics.noise[seeds.apex]
    return weighted_sample(snr_weights(snr), EXAMPLES_PER_MAP, rng)
