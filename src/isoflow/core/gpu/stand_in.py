"""A card that the CPU plays, so that any machine can compile its kernels and test them."""

import ctypes
from typing import Any, cast

import numpy as np

from isoflow.core.errors import GpuMemoryError
from isoflow.core.gpu.card import Card, CardArray, map_leaves
from isoflow.core.gpu.driver import Driver
from isoflow.core.processor import Kernel

LEFTOVER = 0x7F  # in new memory, since a card does not clear it either


class HostMemory:
    """In place of the driver. It gives out at most `capacity` bytes."""

    def __init__(self, capacity: float) -> None:
        self.capacity, self.used, self.most_used = capacity, 0, 0
        self.blocks, self.loaded = dict[int, Any](), list[bytes]()

    def allocate(self, size: int) -> int:
        if self.used + size > self.capacity:
            raise GpuMemoryError
        block = np.full(size, LEFTOVER, np.uint8)
        self.blocks[block.ctypes.data], self.used = block, self.used + size
        self.most_used = max(self.most_used, self.used)
        return int(block.ctypes.data)

    def free(self, address: int) -> None:
        self.used -= len(self.blocks.pop(address))

    def clear(self, address: int, size: int) -> None:
        ctypes.memset(address, 0, size)

    def copy(self, target: int, source: int, size: int) -> None:
        ctypes.memmove(target, source, size)

    def load(self, ptx: bytes, name: str) -> int:
        self.loaded.append(ptx)
        return len(self.loaded)


class StandInCard(Card):
    """It calls a kernel for each item, the last first, which shows any that depends on another."""

    def __init__(self, capacity: float = np.inf, makes_ptx: bool = False) -> None:
        self.memory, self._makes_ptx = HostMemory(capacity), makes_ptx
        super().__init__(cast(Driver, self.memory))

    def run(self, kernel: Kernel, count: int, *arguments: Any) -> None:
        if self._makes_ptx:
            self._function(kernel, arguments)
        views = map_leaves(self._view, arguments, CardArray)
        for item in reversed(range(count)):
            kernel(item, item + 1, *views)

    def _view(self, array: CardArray) -> Any:
        block = self.memory.blocks.get(array.memory.address)
        return np.ndarray(array.shape, array.dtype, block, array.offset if array.size else 0)
