"""Settings of glibc's malloc, which only a program of our own may change."""

import ctypes
import sys

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8


def reuse_large_blocks() -> None:
    """Or each large array is mapped anew, page by page."""
    _set(M_MMAP_THRESHOLD, 32 << 20)
    _set(M_TRIM_THRESHOLD, 64 << 20)


def share_one_heap() -> None:
    """So that one thread uses what another has freed. Only for threads that seldom allocate."""
    _set(M_ARENA_MAX, 1)


def _set(setting: int, value: int) -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(setting, value)
