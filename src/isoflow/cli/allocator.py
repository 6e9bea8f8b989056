"""Settings of the memory allocators, which only a program of our own may change."""

import ctypes
import os
import sys

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
MALLOC_SETTINGS = {M_TRIM_THRESHOLD: 64 << 20, M_MMAP_THRESHOLD: 32 << 20, M_ARENA_MAX: 1}


def share_one_heap() -> None:
    """Let all threads and libraries share one heap, so that each strip reuses freed memory.

    It suits the work on one run. Threads that allocate often would wait for each other, and a step
    that keeps a little of every run would leave the heap full of holes.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in MALLOC_SETTINGS.items():
            mallopt(setting, value)
