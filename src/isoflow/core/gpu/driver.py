"""The few calls of NVIDIA's driver that a card needs. They release the GIL.

Through ctypes, nothing has to be installed that must match the driver's version of CUDA.
"""

import ctypes
import sys
import threading
from ctypes import byref, c_char_p, c_int, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any, cast

from isoflow.core.errors import GpuError, GpuMemoryError

KERNEL_DRIVER = "/proc/driver/nvidia/version"
OLDEST_CUDA = 11_020  # which brought memory pools
OUT_OF_MEMORY, NO_DEVICE = 2, 100
SLEEP_WHILE_WAITING = 4  # or a thread that waits for the card would take a core from the others
RELEASE_THRESHOLD = 4
THREAD_STREAM = c_void_p(2)  # each thread has its own queue of work, and waits only for that
ARGUMENTS_AT, ARGUMENTS_SIZE = 1, 2


def library() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def missing_driver() -> str | None:
    """Why there is no driver to ask for a card, or None if there is one. It takes no time."""
    if library():
        return None
    if Path(KERNEL_DRIVER).exists():
        return (
            "the machine has NVIDIA's driver, but its libcuda is not here. A container gets "
            "it from the NVIDIA Container Toolkit, or from Apptainer's --nv"
        )
    return "no CUDA GPU was found"


def offered_cuda() -> int:
    """The driver's CUDA, as 12040 for 12.4, or 0 without a driver."""
    version = c_int(0)
    if driver := library():
        driver.cuDriverGetVersion(byref(version))
    return version.value


def missing_card() -> str | None:
    """Why the driver offers no card, or None if it does."""
    if not (driver := library()):
        return missing_driver()
    if (status := driver.cuInit(0)) not in (0, NO_DEVICE):
        return f"NVIDIA's driver does not start ({_message(driver, status)})"
    count = c_int(0)
    driver.cuDeviceGetCount(byref(count))
    return None if count.value else "no CUDA GPU was found"


def _message(driver: ctypes.CDLL, status: int) -> str:
    text = c_char_p()
    driver.cuGetErrorString(status, byref(text))
    return (text.value or b"error %d" % status).decode()


class Driver:
    """The first card that the process may see. Any thread may use it."""

    def __init__(self) -> None:
        if obstacle := missing_card():
            raise GpuError(obstacle)
        if offered_cuda() < OLDEST_CUDA:
            raise GpuError("the NVIDIA driver is older than 460, so update it")
        self._library = cast(Any, library())
        self._context, self._thread = c_void_p(), threading.local()
        device, pool = c_int(), c_void_p()
        self._check(self._library.cuDeviceGet(byref(device), 0))
        self._library.cuDevicePrimaryCtxSetFlags_v2(device, SLEEP_WHILE_WAITING)
        self._check(self._library.cuDevicePrimaryCtxRetain(byref(self._context), device))
        # Freed memory stays with the process, since getting it from the card again is slow.
        self._call("cuDeviceGetDefaultMemPool", byref(pool), device)
        self._call("cuMemPoolSetAttribute", pool, RELEASE_THRESHOLD, byref(c_uint64(2**64 - 1)))

    def allocate(self, size: int) -> int:
        address = c_void_p()
        self._call("cuMemAllocAsync", byref(address), c_size_t(size), THREAD_STREAM)
        return address.value or 0

    def free(self, address: int) -> None:
        self._unchecked("cuMemFreeAsync", c_void_p(address), THREAD_STREAM)

    def clear(self, address: int, size: int) -> None:
        self._call("cuMemsetD8Async", c_void_p(address), 0, c_size_t(size), THREAD_STREAM)

    def copy(self, target: int, source: int, size: int) -> None:
        """Copy from the host to the card or back, and wait for it."""
        ends = c_void_p(target), c_void_p(source)
        self._call("cuMemcpyAsync", *ends, c_size_t(size), THREAD_STREAM)
        self._call("cuStreamSynchronize", THREAD_STREAM)

    def load(self, ptx: bytes, name: str) -> int:
        module, function = c_void_p(), c_void_p()
        self._call("cuModuleLoadData", byref(module), ptx)
        self._call("cuModuleGetFunction", byref(function), module, name.encode())
        return function.value or 0

    def launch(self, function: int, blocks: int, threads: int, arguments: bytes) -> None:
        packed, size = ctypes.create_string_buffer(arguments), c_size_t(len(arguments))
        places = ARGUMENTS_AT, ctypes.addressof(packed), ARGUMENTS_SIZE, ctypes.addressof(size)
        grid, extra = (blocks, 1, 1, threads, 1, 1), (c_void_p * 5)(*places)
        self._call("cuLaunchKernel", c_void_p(function), *grid, 0, THREAD_STREAM, None, extra)

    def _call(self, name: str, *arguments: Any) -> None:
        self._check(self._unchecked(name, *arguments))

    def _unchecked(self, name: str, *arguments: Any) -> int:
        if not hasattr(self._thread, "status"):
            self._thread.status = self._library.cuCtxSetCurrent(self._context)
        return int(self._thread.status or getattr(self._library, name)(*arguments))

    def _check(self, status: int) -> None:
        if status == OUT_OF_MEMORY:
            raise GpuMemoryError
        if status:
            raise GpuError(_message(self._library, status))
