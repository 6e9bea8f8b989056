"""MS-Numpress arrays. They are checked first, since pynumpress aborts Python on damaged ones."""

import math
import struct

import numpy as np
import pynumpress

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.spectra.spectrum import check_peak_count

SCALE_BYTES = 8


def decode_numpress(raw: bytes, scheme: str) -> FloatArray:
    """Decode 'linear', 'pic' or 'slof'. Raises ValueError if the data is damaged."""
    data = np.frombuffer(raw, np.uint8).copy()
    count = _count_values(data, scheme) if raw else 0
    if count < 0:
        raise ValueError("its numpress data ends in the middle of a number")
    check_peak_count(count)
    if count == 0:
        return np.empty(0)
    if scheme != "pic":
        (scale,) = struct.unpack_from(">d", raw)
        # An array of zeros may come with any scale.
        if not any(raw[SCALE_BYTES:]) and scheme == "slof":
            return np.zeros(count)
        if not 0 < scale < math.inf:
            raise ValueError(f"its numpress data has the impossible scale {scale}")
        if scheme == "linear" and count == 1:  # valid, but pynumpress refuses it
            return np.array([int.from_bytes(raw[SCALE_BYTES:], "little") / scale])
    return np.asarray(getattr(pynumpress, f"decode_{scheme}")(data))


def _count_values(data: IntArray, scheme: str) -> int:
    """How many numbers the data holds, or -1 if the last one is unfinished."""
    if scheme == "pic":
        return _count_packed(data)
    body = data[SCALE_BYTES:]
    if scheme == "linear" and len(body) > 8:  # two plain 32-bit numbers come first
        return -1 if (packed := _count_packed(body[8:])) < 0 else 2 + packed
    count, rest = divmod(len(body), 4 if scheme == "linear" else 2)
    return -1 if rest or len(data) < SCALE_BYTES else count


@compiled
def _count_packed(data: IntArray) -> int:
    """Each number starts with a half-byte that tells how many of its eight are left out."""
    count, half, end = 0, 0, 2 * len(data)
    while half < end:
        head = int(data[half >> 1]) >> (0 if half & 1 else 4) & 15
        if head == 0 and half == end - 1:  # padding
            return count
        half += 9 - (head if head <= 8 else head - 8)
        count += 1
    return count if half == end else -1
