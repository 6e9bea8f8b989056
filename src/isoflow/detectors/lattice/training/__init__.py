"""Training the lattice detector's networks.

`train` takes a recipe for simulated maps, and `finetune` labelled runs. Both give weights.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import torch
from torch.nn import functional

from isoflow.core.errors import IsoflowError
from isoflow.detectors import lattice
from isoflow.detectors.lattice import isogrouping
from isoflow.detectors.lattice.networks import STEPS, blind_to_mobility, network_name
from isoflow.detectors.lattice.training import dataset
from isoflow.detectors.training import Trainer
from isoflow.nn.perceptron import CompiledPerceptron
from isoflow.nn.training_loop import fit_perceptron
from isoflow.nn.weights import Tensors, Weights, named

MAPS, EPOCHS = 4000, 12
MOBILE_SHARE = 0.2  # of the maps, for the networks that see ion mobility
SHARE_LOSS_WEIGHT = 2.0


def train(trainer: Trainer) -> Weights:
    if trainer.size != "shipped":
        raise IsoflowError("lattice is from no paper, and has one size. Leave out --size.")
    widths = {step: module.LAYER_WIDTHS for step, module in STEPS.items()}
    flat = _train_pair(trainer, widths, has_mobility=False)
    # Frames take long to simulate, so these networks start from what the plain ones know.
    starts = {step: blind_to_mobility(flat[step], step) for step in STEPS}
    mobile = _train_pair(trainer, starts, has_mobility=True)
    return lattice_weights(flat | mobile, {"data": "simulated", **asdict(trainer.recipe)})


def _train_pair(
    trainer: Trainer, starts: Mapping[str, Sequence[int] | Tensors], has_mobility: bool
) -> dict[str, Tensors]:
    """Both steps' networks by name. Each starts from layer widths, or from trained tensors."""
    recipe, stream = trainer.recipe, 2 * has_mobility
    if has_mobility:
        recipe = replace(recipe, maps=max(round(MOBILE_SHARE * recipe.maps), 1))
    simulate = partial(dataset.simulate_examples, recipe, trainer.threads, has_mobility)
    fit = partial(fit_perceptron, epochs=recipe.epochs, seed=recipe.seed, device=trainer.device)

    def train_detecting() -> Tensors:
        examples = simulate(dataset.detecting_examples, stream)
        return fit(starts["isodetecting"], examples, functional.cross_entropy)

    def train_grouping() -> Tensors:
        # Fresh maps, so that IsoGrouping meets IsoDetecting's errors at their true rate.
        make_examples = partial(dataset.grouping_examples, CompiledPerceptron(detecting))
        return fit(starts["isogrouping"], simulate(make_examples, stream + 1), grouping_loss)

    first, second = (network_name(step, has_mobility) for step in STEPS)
    detecting = trainer.stage(first, train_detecting)
    return {first: detecting, second: trainer.stage(second, train_grouping)}


def lattice_weights(networks: dict[str, Tensors], recipe: dict[str, Any]) -> Weights:
    return Weights(lattice.NAME, lattice.WEIGHTS_VERSION, recipe, named(**networks))


def grouping_loss(
    logits: torch.Tensor, classes: torch.Tensor, shares: torch.Tensor
) -> torch.Tensor:
    """The loss of the anchors' classes, plus that of the slots' shares in true features."""
    split = isogrouping.N_CLASSES
    share_loss = functional.binary_cross_entropy_with_logits(
        logits[:, split:], shares, weight=(classes > 0)[:, None].float()
    )
    return functional.cross_entropy(logits[:, :split], classes) + SHARE_LOSS_WEIGHT * share_loss
