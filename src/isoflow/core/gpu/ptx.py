"""A kernel's PTX, which the driver turns into machine code for any card. Making it needs none."""

import atexit
import hashlib
import os
import pickle
import subprocess
import sys
from functools import cache
from typing import Any

import numba

from isoflow.core.compiled import PACKAGE, cache_folder, cache_folders
from isoflow.core.errors import GpuError
from isoflow.core.files import whole_file
from isoflow.core.processor import Kernel

# numba then leaves its code as it is, where it would otherwise fit it to this machine's CPU.
UNFITTED = {"NUMBA_OPT": "0", "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}


def kernel_ptx(kernel: Kernel, examples: tuple[Any, ...]) -> bytes:
    """The PTX of a kernel for arguments like these. It is cached beside the CPU's machine code."""
    described = f"{numba.__version__} {kernel.__module__} {numba.typeof(examples)}"
    name = f"{kernel.__name__}-{hashlib.sha256(described.encode()).hexdigest()[:16]}.ptx"
    for stored in (folder / name for folder in cache_folders()):
        if os.access(stored, os.R_OK):
            return stored.read_bytes()
    ptx = _translate(kernel, examples)
    if folder := cache_folder():
        with whole_file(folder / name) as draft:
            draft.write_bytes(ptx)
    return ptx


def _translate(kernel: Kernel, examples: tuple[Any, ...]) -> bytes:
    translator = _translator()
    try:
        pickle.dump((kernel.__module__, kernel.__name__, examples), translator.stdin)
        translator.stdin.flush()
        return bytes(pickle.load(translator.stdout))
    except (EOFError, BrokenPipeError):
        _translator.cache_clear()
        raise GpuError(
            f"numba {numba.__version__} cannot compile for it, so update numba"
        ) from None


@cache
def _translator() -> Any:
    """A process of its own, since numba takes its settings once."""
    command = [sys.executable, "-P", "-m", "isoflow.core.gpu.translation"]
    paths = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    settings = os.environ | UNFITTED | {"PYTHONPATH": paths}
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings)
    atexit.register(process.communicate)
    return process
