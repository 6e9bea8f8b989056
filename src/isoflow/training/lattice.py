"""Training the lattice detector's two networks on simulated maps."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import torch
from numpy.random import Generator
from threadpoolctl import threadpool_limits
from torch.nn import functional

from isoflow.arrays import IntArray
from isoflow.detectors import lattice
from isoflow.detectors.lattice import isodetecting, isogrouping
from isoflow.detectors.lattice.patches import gather_patches
from isoflow.detectors.lattice.scene import Scene
from isoflow.detectors.lattice.seeds import Seeds, propose_seeds
from isoflow.detectors.perceptron import Network, NumpyPerceptron
from isoflow.detectors.weights import Weights
from isoflow.simulate.maps import random_map
from isoflow.simulate.render import SimulatedMap
from isoflow.spectra.survey import survey_run
from isoflow.spectra.tiling import Tile
from isoflow.training.labels import label_seeds
from isoflow.training.loop import Examples, fit_perceptron

log = logging.getLogger(__name__)

EXAMPLES_PER_MAP = 1200  # so that crowded maps do not outweigh the rest
SHARE_LOSS_WEIGHT = 2.0

Teacher = Callable[[SimulatedMap, Tile, Generator], Examples]


@dataclass(frozen=True)
class Recipe:
    seed: int
    maps: int  # for each network
    epochs: int


def train_lattice(recipe: Recipe, threads: int, device: str) -> Weights:
    torch.set_num_threads(threads)
    fit = partial(fit_perceptron, epochs=recipe.epochs, seed=recipe.seed, device=device)
    log.info("IsoDetecting: simulating %d maps", recipe.maps)
    examples = _simulate(recipe, 0, _detecting_examples, threads)
    detecting = fit(isodetecting.LAYER_WIDTHS, examples, functional.cross_entropy)

    # Fresh maps, so that IsoGrouping meets IsoDetecting's errors at their true rate.
    log.info("IsoGrouping: simulating %d maps", recipe.maps)
    examples = _simulate(
        recipe, 1, partial(_grouping_examples, NumpyPerceptron(detecting)), threads
    )
    grouping = fit(isogrouping.LAYER_WIDTHS, examples, _grouping_loss)

    networks = {"isodetecting": detecting, "isogrouping": grouping}
    tensors = {f"{net}.{name}": t for net, layers in networks.items() for name, t in layers.items()}
    notes = {"data": "simulated", **asdict(recipe)}
    return Weights(lattice.NAME, lattice.WEIGHTS_VERSION, notes, tensors)


def _simulate(recipe: Recipe, stage: int, teacher: Teacher, threads: int) -> Examples:
    def examples_of(number: int) -> Examples:
        rng = np.random.default_rng([recipe.seed, stage, number])
        truth = random_map(rng)
        inputs, targets = teacher(truth, Tile(truth.peaks, survey_run(truth.peaks)), rng)
        return Examples(inputs.astype(np.float16), targets)

    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        return Examples.join(list(pool.map(examples_of, range(recipe.maps))))


def _choose(seeds: Seeds, tile: Tile, rng: Generator) -> IntArray:
    """A sample that favours clear seeds, which are few but are the ones that get identified."""
    weight = np.minimum(seeds.height / tile.survey.noise[seeds.apex], 30) ** 0.5
    return np.sort(np.argsort(rng.exponential(size=len(weight)) / weight)[:EXAMPLES_PER_MAP])


def _detecting_examples(truth: SimulatedMap, tile: Tile, rng: Generator) -> Examples:
    scene = Scene.of(tile)
    seeds, _ = propose_seeds(tile, scene.spacing)
    seeds = seeds.select(_choose(seeds, tile, rng))
    isotope, _ = label_seeds(truth, scene, seeds, np.empty(0))
    classes = np.minimum(isotope + 1, len(isodetecting.CLASSES) - 1)
    return Examples(gather_patches(scene, seeds, isodetecting.SLOTS), (classes,))


def _grouping_examples(
    detecting: Network, truth: SimulatedMap, tile: Tile, rng: Generator
) -> Examples:
    scene = Scene.of(tile)
    anchors = isogrouping.Anchors.of(isodetecting.detect_isotopes(tile, scene, detecting))
    anchors = anchors.select(_choose(anchors.seeds, tile, rng))
    isotope, shares = label_seeds(truth, scene, anchors.seeds, isogrouping.ISOTOPE_SLOTS)
    classes = np.minimum(isotope + 1, isogrouping.N_CLASSES - 1)
    return Examples(anchors.patches(scene), (classes, shares))


def _grouping_loss(
    logits: torch.Tensor, classes: torch.Tensor, shares: torch.Tensor
) -> torch.Tensor:
    """Shares count only where there is a feature to have them."""
    split = isogrouping.N_CLASSES
    share_loss = functional.binary_cross_entropy_with_logits(
        logits[:, split:], shares, weight=(classes > 0)[:, None].float()
    )
    return functional.cross_entropy(logits[:, :split], classes) + SHARE_LOSS_WEIGHT * share_loss
