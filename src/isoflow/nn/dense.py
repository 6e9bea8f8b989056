"""Dense layers whose output for a row does not depend on the rows around it.

BLAS is no faster at these sizes, and on some processors it sums in an order that depends on a
row's place in the batch. That would let the tiling change the result.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, offsets_of, on_cache_line
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import Processor
from isoflow.core.simd import LANES, load, maximum, multiply_add, spread, spread_from, store

ROWS = 6  # at a time, which with LANES outputs each fills the registers of AVX2
BLOCK_ROWS = 8 * ROWS  # go through all layers together, while they are in the cache


class PackedLayers(NamedTuple):
    """For each LANES outputs of each layer their biases, and then their weights by input."""

    parameters: FloatArray
    starts: IntArray  # where each layer's parameters start
    widths: IntArray
    widest: int  # in whole LANES

    @classmethod
    def of(cls, layers: Sequence[tuple[FloatArray, FloatArray]]) -> "PackedLayers":
        parts = []
        for weight, bias in layers:
            padded = np.zeros((len(bias) + -len(bias) % LANES, 1 + weight.shape[1]), np.float32)
            padded[: len(bias)] = np.column_stack([bias, weight])
            parts.append(padded.reshape(-1, LANES, padded.shape[1]).transpose(0, 2, 1).ravel())
        starts = offsets_of([len(part) for part in parts])
        widths = np.array([layers[0][0].shape[1], *(len(bias) for _, bias in layers)])
        parameters = np.concatenate(parts, out=on_cache_line((starts[-1],), np.float32))
        return cls(parameters, starts, widths, int(widths.max() + -widths.max() % LANES))

    def forward(self, inputs: FloatArray, outputs: FloatArray, processor: Processor) -> None:
        """A row of outputs for each row of inputs, with a ReLU after each layer but the last."""
        count, at_once = -(-len(inputs) // ROWS), ROWS if processor.is_card else BLOCK_ROWS
        values = processor.scratch(count, (2, at_once, self.widest), np.float32)
        processor.run(_forward, count, self, inputs, values, outputs)


@compiled_in_place
def _forward(
    first: int,
    stop: int,
    layers: PackedLayers,
    inputs: FloatArray,
    room: FloatArray,
    out: FloatArray,
) -> None:
    """A kernel whose items are ROWS rows each."""
    n_layers, values, end = len(layers.widths) - 1, room[first], min(stop * ROWS, len(inputs))
    for start in range(max(first, 0) * ROWS, end, values.shape[1]):
        count = min(values.shape[1], end - start)
        for row in range(count):
            given = inputs[start + row]
            for column in range(len(given)):
                values[0, row, column] = given[column]
        for depth in range(n_layers):
            n_inputs, floor = layers.widths[depth], 0.0 if depth + 1 < n_layers else -np.inf
            source, target = values[depth % 2], values[1 - depth % 2]
            for column in range(0, layers.widths[depth + 1], LANES):
                parameters = layers.parameters[layers.starts[depth] + column * (1 + n_inputs) :]
                for row in range(0, count, ROWS):
                    _multiply(parameters, n_inputs, floor, source[row:], target[row:], column)
        for row in range(count):
            for column in range(out.shape[1]):
                out[start + row, column] = values[n_layers % 2, row, column]


@compiled_in_place
def _multiply(
    parameters: FloatArray,
    n_inputs: int,
    floor: float,
    source: FloatArray,
    target: FloatArray,
    column: int,
) -> None:
    """LANES outputs from `column` on, for the first ROWS rows."""
    step = source.shape[1]
    y0 = y1 = y2 = y3 = y4 = y5 = load(parameters, 0)
    for n in range(n_inputs):
        weights = load(parameters, (n + 1) * LANES)
        y0 = multiply_add(spread_from(source, n), weights, y0)
        y1 = multiply_add(spread_from(source, n + step), weights, y1)
        y2 = multiply_add(spread_from(source, n + 2 * step), weights, y2)
        y3 = multiply_add(spread_from(source, n + 3 * step), weights, y3)
        y4 = multiply_add(spread_from(source, n + 4 * step), weights, y4)
        y5 = multiply_add(spread_from(source, n + 5 * step), weights, y5)
    for row, sums in enumerate((y0, y1, y2, y3, y4, y5)):
        store(target, row * step + column, maximum(sums, spread(floor)))


def layers_of(tensors: Mapping[str, FloatArray]) -> list[tuple[FloatArray, FloatArray]]:
    """The weights and the biases of each layer of a stored perceptron."""
    depths = range(len(tensors) // 2)
    return [(tensors[f"layers.{i}.weight"], tensors[f"layers.{i}.bias"]) for i in depths]
