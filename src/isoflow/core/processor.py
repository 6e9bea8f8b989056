"""Running one source of a loop on the CPU or on a GPU.

A kernel is a function `kernel(start, stop, *arguments)`, compiled in place, that works on the items
from `start` to `stop` and may not depend on what it writes for any other. The CPU calls it once
for all items, and a card calls it once for each. Its arguments are numbers, the processor's arrays,
and tuples of those.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from isoflow.core.arrays import FloatArray, IntArray, on_cache_line
from isoflow.core.compiled import compiled_in_place

Kernel = Callable[..., None]
Shape = int | tuple[int, ...]
Value = TypeVar("Value")


class Processor:
    """The CPU, and what `gpu.card.Card` does in its place.

    Outside a kernel, an array may only be asked for its size and sliced along its first axis.
    """

    is_card = False

    def put(self, value: Value) -> Value:
        """An array of the host's, or a tuple that holds some, on the processor."""
        return value

    def get(self, value: Value) -> Value:
        """The inverse of `put`."""
        return value

    def empty(self, shape: Shape, dtype: DTypeLike) -> NDArray[Any]:
        return np.empty(shape, dtype)

    def zeros(self, shape: Shape, dtype: DTypeLike) -> NDArray[Any]:
        return np.zeros(shape, dtype)

    def scratch(self, count: int, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        """Room for a kernel of `count` items. Each call has the row `start` to itself."""
        return on_cache_line((1, *shape), dtype)

    def run(self, kernel: Kernel, count: int, *arguments: Any) -> None:
        if count:
            kernel(0, count, *arguments)

    def cumulate(self, values: IntArray) -> int:
        """Replace each value by the sum up to and including it, and give the total."""
        return _cumulate(values)

    def flatnonzero(self, values: NDArray[Any]) -> IntArray:
        return np.flatnonzero(values)

    def take(self, values: NDArray[Any], rows: IntArray) -> NDArray[Any]:
        return values.take(rows, axis=0)

    def argsort(self, values: FloatArray) -> IntArray:
        """The order of the values. Equal ones keep theirs."""
        return np.argsort(values, kind="stable")

    def in_turn(self, work: Callable[[], Value]) -> Value:
        """Do one thread's work. A card serves only a few at once, to bound its memory."""
        return work()


CPU = Processor()


@compiled_in_place
def _cumulate(values: IntArray) -> int:
    total = 0
    for row in range(len(values)):
        total += values[row]
        values[row] = total
    return total
