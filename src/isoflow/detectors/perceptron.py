"""Running a trained perceptron: with numpy on the CPU, which spares importing torch."""

from collections.abc import Callable, Mapping

import numpy as np

from isoflow.arrays import FloatArray

Network = Callable[[FloatArray], FloatArray]  # rows of inputs to rows of logits

# BLAS sums in an order that depends on the shape of a product. With every batch padded to this
# many rows, an answer does not depend on what else is in the batch, and so not on the tiling.
BATCH_ROWS = 384


def batches(count: int) -> list[slice]:
    """Slices of rows to prepare at a time: enough to hide Python's overhead, yet in cache."""
    size = 8 * BATCH_ROWS
    return [slice(start, start + size) for start in range(0, count, size)]


def load_network(tensors: Mapping[str, FloatArray], device: str) -> Network:
    if device == "cpu":
        return NumpyPerceptron(tensors)
    from isoflow.detectors.torch_perceptron import Perceptron

    return Perceptron.from_tensors(tensors).to(device).predict


class NumpyPerceptron:
    """The forward pass of `torch_perceptron.Perceptron`."""

    def __init__(self, tensors: Mapping[str, FloatArray]) -> None:
        self._layers = [
            (np.ascontiguousarray(weight.T), bias) for weight, bias in layers_of(tensors)
        ]

    def __call__(self, inputs: FloatArray) -> FloatArray:
        logits = np.empty((len(inputs), len(self._layers[-1][1])), np.float32)
        for start in range(0, len(inputs), BATCH_ROWS):
            values = inputs[start : start + BATCH_ROWS]
            if (rows := len(values)) < BATCH_ROWS:
                values = np.pad(values, ((0, BATCH_ROWS - rows), (0, 0)))
            for depth, (weight, bias) in enumerate(self._layers):
                if depth:
                    np.maximum(values, 0, out=values)
                values = values @ weight
                values += bias
            logits[start : start + rows] = values[:rows]
        return logits


def layers_of(tensors: Mapping[str, FloatArray]) -> list[tuple[FloatArray, FloatArray]]:
    depths = range(len(tensors) // 2)
    return [(tensors[f"layers.{i}.weight"], tensors[f"layers.{i}.bias"]) for i in depths]


def softmax(logits: FloatArray) -> FloatArray:
    by_class = np.ascontiguousarray(logits.T)  # numpy reduces short rows slowly
    odds = np.exp(by_class - by_class.max(axis=0))
    return np.asarray((odds / sum(odds)).T)


def sigmoid(logits: FloatArray) -> FloatArray:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * logits))
