"""A card as a processor: its arrays, and its kernels' launches."""

import math
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.errors import GpuMemoryError
from isoflow.core.gpu import array_kernels
from isoflow.core.gpu.driver import Driver
from isoflow.core.gpu.ptx import kernel_ptx
from isoflow.core.gpu.translation import ENTRY
from isoflow.core.processor import Kernel, Processor, Shape, Value

TURNS = 4
WARP = 32  # threads that a card runs in step


class Memory:
    """A block of the card's memory, which is freed with the last array that lies in it."""

    def __init__(self, driver: Driver, size: int) -> None:
        self._driver, self.address = driver, 0
        self.address = driver.allocate(size) if size else 0

    def __del__(self) -> None:
        if self.address:
            self._driver.free(self.address)


class CardArray:
    def __init__(self, memory: Memory, offset: int, shape: tuple[int, ...], dtype: Any) -> None:
        self.memory, self.offset, self.shape, self.dtype = memory, offset, shape, dtype
        self.address, self.size = memory.address + offset, math.prod(shape)
        self.nbytes = self.size * dtype.itemsize
        self.strides = [dtype.itemsize * math.prod(shape[n + 1 :]) for n in range(len(shape))]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> "CardArray":
        start, stop, _ = rows.indices(len(self))
        offset, shape = self.offset + start * self.strides[0], (stop - start, *self.shape[1:])
        return CardArray(self.memory, offset, shape, self.dtype)


class Card(Processor):
    is_card = True

    def __init__(self, driver: Driver) -> None:
        self._driver, self._turns = driver, threading.Semaphore(TURNS)
        self._functions, self._loading = dict[Any, int](), threading.Lock()
        self._alone = threading.Lock()

    def put(self, value: Value) -> Value:
        return map_leaves(self._put, value, np.ndarray)

    def get(self, value: Value) -> Value:
        return map_leaves(self._get, value, CardArray)

    def empty(self, shape: Shape, dtype: DTypeLike) -> Any:
        shape, kind = tuple(map(int, np.atleast_1d(shape))), np.dtype(dtype)
        return CardArray(Memory(self._driver, math.prod(shape) * kind.itemsize), 0, shape, kind)

    def zeros(self, shape: Shape, dtype: DTypeLike) -> Any:
        if (array := self.empty(shape, dtype)).size:
            self._driver.clear(array.address, array.nbytes)
        return array

    def scratch(self, count: int, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return self.empty((count, *shape), dtype)

    def run(self, kernel: Kernel, count: int, *arguments: Any) -> None:
        if not count:
            return
        words = list(_words((count, *arguments)))
        packed = struct.pack("".join("d" if type(w) is float else "q" for w in words), *words)
        threads = WARP if count < 1 << 16 else 4 * WARP  # few items are spread over all its cores
        self._driver.launch(
            self._function(kernel, arguments), -(-count // threads), threads, packed
        )

    def cumulate(self, values: IntArray) -> int:
        array_kernels.cumulate(self, values)
        return int(self.get(values[-1:])[0]) if len(values) else 0

    def flatnonzero(self, values: NDArray[Any]) -> IntArray:
        return array_kernels.flatnonzero(self, values)

    def take(self, values: NDArray[Any], rows: IntArray) -> NDArray[Any]:
        return array_kernels.take(self, values, rows)

    def argsort(self, values: FloatArray) -> IntArray:
        return array_kernels.argsort(self, values)

    def in_turn(self, work: Callable[[], Value]) -> Value:
        with suppress(GpuMemoryError), self._turns:
            return work()
        # The other threads may have held what it lacked.
        with self._alone, ExitStack() as turns:
            for _ in range(TURNS):
                turns.enter_context(self._turns)
            return work()

    def _put(self, values: NDArray[Any]) -> Any:
        values = np.ascontiguousarray(values)
        if (array := self.empty(values.shape, values.dtype)).size:
            self._driver.copy(array.address, values.ctypes.data, values.nbytes)
        return array

    def _get(self, array: CardArray) -> NDArray[Any]:
        if (values := np.empty(array.shape, array.dtype)).size:
            self._driver.copy(values.ctypes.data, array.address, array.nbytes)
        return values

    def _function(self, kernel: Kernel, arguments: tuple[Any, ...]) -> int:
        key = kernel, map_leaves(_kind, arguments, object)
        with self._loading:
            if key not in self._functions:
                ptx = kernel_ptx(kernel, map_leaves(_example, key[1], Kind))
                self._functions[key] = self._driver.load(ptx, ENTRY)
            return self._functions[key]


@cache
def first_card() -> Card:
    """Starts the card, which takes a moment. Raises GpuError if there is none to use."""
    return Card(Driver())


class Kind(NamedTuple):
    """What a kernel's code depends on in an argument. A number has no dimensions."""

    dtype: np.dtype[Any]
    dimensions: int


def map_leaves(function: Callable[[Any], Any], value: Value, kind: type) -> Value:
    """The value with `function` applied to all that is of this kind in it, through any tuples."""
    if isinstance(value, tuple) and type(value) is not kind:
        parts = (map_leaves(function, part, kind) for part in value)
        return cast(Value, getattr(value, "_make", tuple)(parts))
    return cast(Value, function(value)) if isinstance(value, kind) else value


def _kind(value: Any) -> Kind:
    if isinstance(value, CardArray):
        return Kind(value.dtype, len(value.shape))
    return Kind(np.dtype(type(next(_words(value)))), 0)


def _example(kind: Kind) -> Any:
    return np.zeros((1,) * kind.dimensions, kind.dtype)[()]


def _words(value: Any) -> Iterator[int | float]:
    """The value as numba passes it to a function, in words of 64 bits."""
    if isinstance(value, CardArray):
        owners = 0, 0
        yield from (*owners, value.size, value.dtype.itemsize, value.address)
        yield from (*value.shape, *value.strides)
    elif isinstance(value, tuple):
        yield from (word for part in value for word in _words(part))
    elif isinstance(value, int | np.integer):
        yield int(value)
    elif isinstance(value, float | np.floating):
        yield float(value)
    else:
        raise TypeError(f"a card cannot be given a {type(value).__name__} of the host's")
