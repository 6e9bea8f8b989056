"""Numbers as text, several times quicker than Arrow makes it where they have few decimals."""

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.columns import to_numpy
from isoflow.core.compiled import compiled_in_place

DECIMALS = 6
SCALE = 10**DECIMALS
LARGEST = 1e15  # whole numbers below it are exact
MAX_CHARACTERS = 24
ZERO, POINT, MINUS = b"0.-"


def as_text(column: pa.Array) -> pa.Array:
    """Each string reads back as exactly its number."""
    if column.type != pa.float64() or column.null_count:
        return column.cast(pa.string())
    offsets = np.zeros(len(column) + 1, np.int32)
    text = np.empty(MAX_CHARACTERS * len(column), np.uint8)
    if not _write(to_numpy(column), offsets, text):
        return column.cast(pa.string())
    return pa.StringArray.from_buffers(len(column), pa.py_buffer(offsets), pa.py_buffer(text))


@compiled_in_place
def _write(values: FloatArray, offsets: IntArray, text: IntArray) -> bool:
    """False if a value has more than DECIMALS decimals, or is not finite."""
    end = 0
    for row in range(len(values)):
        size = abs(values[row])
        if not size < LARGEST:
            return False
        whole = np.floor(size)
        fraction = np.rint((size - whole) * SCALE)
        if fraction and not (size * SCALE < LARGEST and (whole * SCALE + fraction) / SCALE == size):
            return False
        if size != whole and not fraction:
            return False
        text[end] = MINUS
        end += values[row] < 0
        digits, limit = 1, 10.0
        while whole >= limit:
            digits, limit = digits + 1, limit * 10
        end = _write_digits(np.uint64(whole), digits, text, end)
        if fraction:
            text[end] = POINT
            end = _write_digits(np.uint64(fraction), DECIMALS, text, end + 1)
            while text[end - 1] == ZERO:
                end -= 1
        offsets[row + 1] = end
    return True


@compiled_in_place
def _write_digits(number: np.uint64, digits: int, text: IntArray, start: int) -> int:
    for place in range(start + digits - 1, start - 1, -1):
        number, digit = number // np.uint64(10), number % np.uint64(10)
        text[np.uint64(place)] = ZERO + digit
    return start + digits
