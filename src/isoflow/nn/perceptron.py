"""Running a trained perceptron: in a compiled loop on the CPU, which spares importing torch."""

from collections.abc import Callable, Mapping

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.nn.dense import PackedLayers, layers_of

Network = Callable[[FloatArray], FloatArray]  # rows of inputs to rows of logits

BATCH_ROWS = 3072  # enough to hide Python's overhead, yet in cache


def batches(count: int) -> list[slice]:
    """Slices of rows to prepare at a time."""
    return [slice(start, start + BATCH_ROWS) for start in range(0, count, BATCH_ROWS)]


def load_network(tensors: Mapping[str, FloatArray], device: str) -> Network:
    """The perceptron with these tensors, as a function that runs on 'cpu' or 'cuda'."""
    if device == "cpu":
        return CompiledPerceptron(tensors)
    from isoflow.nn.torch_perceptron import Perceptron

    return Perceptron.from_tensors(tensors).to(device).predict


class CompiledPerceptron:
    """The forward pass of `torch_perceptron.Perceptron`."""

    def __init__(self, tensors: Mapping[str, FloatArray]) -> None:
        self._layers = PackedLayers.of(layers_of(tensors))

    def __call__(self, inputs: FloatArray) -> FloatArray:
        return self._layers.forward(np.require(inputs, np.float32, ["C", "W"]))


def softmax(logits: FloatArray) -> FloatArray:
    """The probabilities of the classes, for each row of logits."""
    by_class = np.ascontiguousarray(logits.T)  # numpy reduces short rows slowly
    powers = np.exp(by_class - by_class.max(axis=0))
    return np.asarray((powers / sum(powers)).T)


def sigmoid(logits: FloatArray) -> FloatArray:
    """The probability for each logit, computed in a way that cannot overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * logits))
