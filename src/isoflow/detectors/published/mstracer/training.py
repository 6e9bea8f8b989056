"""Training MSTracer's two models. Both are as large as in Zeng (2021)."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from numpy.random import Generator
from torch.nn import functional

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

    inputs, (is_right,) = Examples.join(trainer.simulate(partial(_examples, None), stream=0))
    rng = np.random.default_rng(trainer.recipe.seed)
    classes = [rng.permutation(np.flatnonzero(is_right[:, 0] == label)) for label in (0, 1)]
    count = min(SVR_EXAMPLES, *map(len, classes))
    rows = np.concatenate([examples[:count] for examples in classes])
    scale = KERNEL_WIDTH * inputs[rows].std(axis=0)
    model = SVR(gamma=1.0, C=0.3, epsilon=0.1).fit(inputs[rows] / scale, is_right[rows, 0])
    svr = Svr(scale, model.support_vectors_, model.dual_coef_[0], model.intercept_)
    return {name: values.astype(np.float32) for name, values in svr._asdict().items()}


def _train_quality(trainer: Trainer, svr: Svr) -> Tensors:
    examples = Examples.join(trainer.simulate(partial(_examples, svr), stream=1))
    loss = functional.binary_cross_entropy_with_logits
    epochs, seed = trainer.recipe.epochs, trainer.recipe.seed
    return fit_perceptron(QUALITY_WIDTHS, examples, loss, epochs, seed, trainer.device)


def _examples(svr: Svr | None, truth: SimulatedMap, tile: Tile, rng: Generator) -> Examples:
    """Examples for the SVR or, once there is one, for the network that rates its winners."""
    labelled = LabelledTraces.of(truth, tile)
    found = Candidates.of(labelled.traces, tile.statistics)
    if svr:
        found = resolve_conflicts(found, svr)
    weight = labelled.weight[found.sequences.trace[found.groups.start]]
    groups = found.groups.select(weighted_sample(weight, GROUPS_PER_MAP, rng))
    sample = Candidates(found.sequences, groups)
    is_right = labelled.are_monoisotopes(found.sequences)[groups.start, None]
    inputs = sample.for_quality() if svr else sample.for_conflicts()
    return Examples(inputs, (is_right.astype(np.float32),))
