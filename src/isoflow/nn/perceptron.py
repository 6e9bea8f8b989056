"""Running a trained perceptron in a compiled loop, which spares importing torch."""

import math
from collections.abc import Mapping

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.gpu.pieces import halves, in_fitting_pieces
from isoflow.core.processor import CPU, Processor
from isoflow.nn.dense import PackedLayers, layers_of

BATCH_ROWS = 3072  # enough to hide Python's overhead, yet in cache


def batches(count: int, size: int = BATCH_ROWS) -> list[slice]:
    """Slices of rows to prepare at a time."""
    return [slice(start, start + size) for start in range(0, count, size)]


class CompiledPerceptron:
    """The forward pass of `torch_perceptron.Perceptron`."""

    def __init__(self, tensors: Mapping[str, FloatArray], processor: Processor = CPU) -> None:
        layers = PackedLayers.of(layers_of(tensors))
        self.processor, self.n_outputs = processor, int(layers.widths[-1])
        self.on_cpu: CompiledPerceptron = CompiledPerceptron(tensors) if processor.is_card else self
        self._layers = processor.put(layers)

    def __call__(self, inputs: FloatArray) -> FloatArray:
        """A row of logits for each row of inputs. Both are the host's."""
        inputs = np.require(inputs, np.float32, ["C", "W"])
        return np.concatenate(in_fitting_pieces(self._logits, inputs, halves))

    def forward(self, inputs: FloatArray, logits: FloatArray) -> None:
        """Fill the logits. Both arrays are the processor's."""
        self._layers.forward(inputs, logits, self.processor)

    def _logits(self, inputs: FloatArray) -> FloatArray:
        logits = self.processor.empty((len(inputs), self.n_outputs), np.float32)
        self.forward(self.processor.put(inputs), logits)
        return self.processor.get(logits)


def softmax(logits: FloatArray) -> FloatArray:
    """The probabilities of the classes, for each row of logits."""
    by_class = np.ascontiguousarray(logits.T)  # numpy reduces short rows slowly
    powers = np.exp(by_class - by_class.max(axis=0))
    return np.asarray((powers / sum(powers)).T)


@compiled_in_place
def softmax_in_place(start: int, stop: int, logits: FloatArray, n_classes: int) -> None:
    """As a kernel, for the first `n_classes` logits of each row."""
    for row in range(max(start, 0), stop):
        highest, total = logits[row, 0], np.float32(0)
        for column in range(n_classes):
            highest = max(highest, logits[row, column])
        for column in range(n_classes):
            logits[row, column] = math.exp(logits[row, column] - highest)
            total += logits[row, column]
        for column in range(n_classes):
            logits[row, column] /= total


def sigmoid(logits: FloatArray) -> FloatArray:
    """The probability for each logit, computed in a way that cannot overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * logits))
