"""Training the rescorer, on peptides that were held out of the sequencer's training."""

import zlib
from collections.abc import Sequence

import numpy as np
from torch.nn import functional

from isoflow.denovo.masking import threshold_for
from isoflow.denovo.model import confidences
from isoflow.denovo.sequencer.rescorer import RESCORER_WIDTHS
from isoflow.denovo.training.metrics import Comparison
from isoflow.nn.training_loop import Examples, fit_perceptron
from isoflow.nn.weights import Tensors

FOLDS = 5
EPOCHS = 8
FIRST_RATE, TUNING_RATE = 4e-3, 2e-3


def calibrate(
    start: Tensors, comparisons: Sequence[Comparison], seed: int, device: str
) -> tuple[Tensors, float]:
    """The rescorer, and its threshold by cross-validation with each peptide in one fold."""
    folds = [zlib.adler32(c.truth.sequence.encode()) % FOLDS for c in comparisons]
    held_out, is_correct = [], []
    for fold in sorted(set(folds)):
        tested = [c for c, other in zip(comparisons, folds, strict=True) if other == fold]
        rest = [c for c, other in zip(comparisons, folds, strict=True) if other != fold]
        rescorer = fit_rescorer(start, rest, seed, device) if rest else start
        held_out += confidences(rescorer, [comparison.prediction for comparison in tested])
        is_correct += [comparison.is_correct for comparison in tested]
    threshold = threshold_for(np.concatenate(held_out), np.concatenate(is_correct))
    return fit_rescorer(start, comparisons, seed, device), threshold


def fit_rescorer(
    start: Tensors | None, comparisons: Sequence[Comparison], seed: int, device: str
) -> Tensors:
    inputs = np.concatenate([c.prediction.inputs for c in comparisons])
    is_correct = np.concatenate([c.is_correct for c in comparisons]).astype(np.int64)
    examples, loss = Examples(inputs, (is_correct,)), functional.cross_entropy
    network, rate = (start, TUNING_RATE) if start else (RESCORER_WIDTHS, FIRST_RATE)
    return fit_perceptron(network, examples, loss, EPOCHS, seed, device, rate, is_logged=False)
