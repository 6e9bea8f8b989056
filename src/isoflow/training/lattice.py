"""Training the lattice detector's two networks on simulated maps."""

import logging
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import torch
from torch.nn import functional

from isoflow.detectors import lattice
from isoflow.detectors.lattice import isodetecting, isogrouping
from isoflow.detectors.perceptron import NumpyPerceptron
from isoflow.detectors.weights import Weights
from isoflow.training.examples import detecting_examples, grouping_examples, simulate_examples
from isoflow.training.loop import Tensors, fit_perceptron

log = logging.getLogger(__name__)

SHARE_LOSS_WEIGHT = 2.0


@dataclass(frozen=True)
class Recipe:
    seed: int
    maps: int  # for each network
    epochs: int


def train_lattice(recipe: Recipe, threads: int, device: str) -> Weights:
    torch.set_num_threads(threads)
    simulate = partial(simulate_examples, seed=recipe.seed, maps=recipe.maps, threads=threads)
    fit = partial(fit_perceptron, epochs=recipe.epochs, seed=recipe.seed, device=device)
    log.info("IsoDetecting: simulating %d maps", recipe.maps)
    examples = simulate(detecting_examples, stream=0)
    detecting = fit(isodetecting.LAYER_WIDTHS, examples, functional.cross_entropy)

    # Fresh maps, so that IsoGrouping meets IsoDetecting's errors at their true rate.
    log.info("IsoGrouping: simulating %d maps", recipe.maps)
    examples = simulate(partial(grouping_examples, NumpyPerceptron(detecting)), stream=1)
    grouping = fit(isogrouping.LAYER_WIDTHS, examples, grouping_loss)
    return lattice_weights(detecting, grouping, {"data": "simulated", **asdict(recipe)})


def lattice_weights(detecting: Tensors, grouping: Tensors, recipe: dict[str, Any]) -> Weights:
    networks = {"isodetecting": detecting, "isogrouping": grouping}
    tensors = {f"{net}.{name}": t for net, layers in networks.items() for name, t in layers.items()}
    return Weights(lattice.NAME, lattice.WEIGHTS_VERSION, recipe, tensors)


def grouping_loss(
    logits: torch.Tensor, classes: torch.Tensor, shares: torch.Tensor
) -> torch.Tensor:
    """Shares count only where there is a feature to have them."""
    split = isogrouping.N_CLASSES
    share_loss = functional.binary_cross_entropy_with_logits(
        logits[:, split:], shares, weight=(classes > 0)[:, None].float()
    )
    return functional.cross_entropy(logits[:, :split], classes) + SHARE_LOSS_WEIGHT * share_loss
