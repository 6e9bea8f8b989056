"""Training MSTracer's two models. Both are as large as in Zeng (2021)."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from numpy.random import Generator
from torch.nn import functional

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import MissingExtraError
from isoflow.detectors.published.labels import LabelledTraces
from isoflow.detectors.published.mstracer import WEIGHTS_VERSION
from isoflow.detectors.published.mstracer.candidates import N_SCORES, Candidates
from isoflow.detectors.published.mstracer.conflicts import Svr, resolve_conflicts
from isoflow.detectors.training import Trainer, weighted_sample
from isoflow.nn.training_loop import Examples, fit_perceptron
from isoflow.nn.weights import Tensors, Weights, named
from isoflow.simulate.render import SimulatedMap
from isoflow.spectra.maps.tiling import Tile

MAPS, EPOCHS = 400, 20
QUALITY_WIDTHS = (N_SCORES, 100, 100, 100, 1)
GROUPS_PER_MAP = 600
SVR_EXAMPLES = 2600  # of either class
KERNEL_WIDTH = 2.0  # standard deviations of each input


def train(trainer: Trainer) -> Weights:
    if find_spec("sklearn") is None:
        raise MissingExtraError("Training mstracer", "scikit-learn", "torch")
    svr = trainer.stage("svr", partial(_train_svr, trainer))
    quality = trainer.stage("quality", partial(_train_quality, trainer, Svr(**svr)))
    tensors = named(svr=svr, quality=quality)
    return trainer.weights(WEIGHTS_VERSION, tensors, {"quality": QUALITY_WIDTHS})


def _train_svr(trainer: Trainer) -> Tensors:
    from sklearn.svm import SVR

    inputs, (is_right,) = Examples.join(trainer.simulate(_conflict_examples, stream=0))
    rng = np.random.default_rng(trainer.recipe.seed)
    classes = [rng.permutation(np.flatnonzero(is_right[:, 0] == label)) for label in (0, 1)]
    rows = np.concatenate([own[: min(SVR_EXAMPLES, *map(len, classes))] for own in classes])
    scale = KERNEL_WIDTH * inputs[rows].std(axis=0)
    model = SVR(gamma=1.0, C=0.3, epsilon=0.1).fit(inputs[rows] / scale, is_right[rows, 0])
    svr = Svr(scale, model.support_vectors_, model.dual_coef_[0], model.intercept_)
    return {name: values.astype(np.float32) for name, values in svr._asdict().items()}


def _train_quality(trainer: Trainer, svr: Svr) -> Tensors:
    examples = Examples.join(trainer.simulate(partial(_quality_examples, svr), stream=1))
    loss = functional.binary_cross_entropy_with_logits
    epochs, seed = trainer.recipe.epochs, trainer.recipe.seed
    return fit_perceptron(QUALITY_WIDTHS, examples, loss, epochs, seed, trainer.device)


def _conflict_examples(truth: SimulatedMap, tile: Tile, rng: Generator) -> Examples:
    labelled = LabelledTraces.of(truth, tile)
    sample, is_right = _sample(labelled, Candidates.of(labelled.traces, tile.statistics), rng)
    return Examples(sample.for_conflicts(), (is_right,))


def _quality_examples(svr: Svr, truth: SimulatedMap, tile: Tile, rng: Generator) -> Examples:
    labelled = LabelledTraces.of(truth, tile)
    winners = resolve_conflicts(Candidates.of(labelled.traces, tile.statistics), svr)
    sample, is_right = _sample(labelled, winners, rng)
    return Examples(sample.for_quality(), (is_right,))


def _sample(
    labelled: LabelledTraces, found: Candidates, rng: Generator
) -> tuple[Candidates, FloatArray]:
    weight = labelled.weight[found.sequences.trace[found.groups.start]]
    groups = found.groups.select(weighted_sample(weight, GROUPS_PER_MAP, rng))
    is_right = labelled.are_monoisotopes(found.sequences)[groups.start, None]
    return found._replace(groups=groups), is_right.astype(np.float32)
