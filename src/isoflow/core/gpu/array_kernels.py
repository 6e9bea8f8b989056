"""For a card, the few functions of numpy's that are used between kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import Processor

CHUNK = 32  # values that one call sums


def cumulate(card: Processor, values: IntArray) -> None:
    sums = card.empty(-(-len(values) // CHUNK), values.dtype)
    if len(sums) > 1:
        card.run(_sum_chunks, len(sums), values, sums)
        cumulate(card, sums)
    card.run(_cumulate_chunks, len(sums), values, sums)


def flatnonzero(card: Processor, values: NDArray[Any]) -> IntArray:
    counts = card.empty(len(values), np.int32)
    card.run(_flag, len(values), values, counts)
    rows = card.empty(card.cumulate(counts), np.int64)
    card.run(_list_flagged, len(values), counts, rows)
    return rows


def take(card: Processor, values: NDArray[Any], rows: IntArray) -> NDArray[Any]:
    taken = card.empty((len(rows), *values.shape[1:]), values.dtype)
    card.run(_take, taken.size, values, rows, taken)
    return taken


def argsort(card: Processor, values: FloatArray) -> IntArray:
    """A merge sort, in which each value finds its own place."""
    order, merged = (card.empty(len(values), np.int64) for _ in range(2))
    for level in range(-1, max(len(values) - 1, 0).bit_length()):
        card.run(_merge, len(values), values, order, level, merged)
        order, merged = merged, order
    return order


@compiled_in_place
def _sum_chunks(start: int, stop: int, values: IntArray, sums: IntArray) -> None:
    for chunk in range(start, stop):
        total = 0
        for value in values[chunk * CHUNK : (chunk + 1) * CHUNK]:
            total += value
        sums[chunk] = total


@compiled_in_place
def _cumulate_chunks(start: int, stop: int, values: IntArray, sums: IntArray) -> None:
    for chunk in range(start, stop):
        total = sums[chunk - 1] if chunk else 0
        for row in range(chunk * CHUNK, min((chunk + 1) * CHUNK, len(values))):
            total += values[row]
            values[row] = total


@compiled_in_place
def _flag(start: int, stop: int, values: NDArray[Any], flags: IntArray) -> None:
    for row in range(start, stop):
        flags[row] = values[row] != 0


@compiled_in_place
def _list_flagged(start: int, stop: int, counts: IntArray, rows: IntArray) -> None:
    for row in range(start, stop):
        if counts[row] > (counts[row - 1] if row else 0):
            rows[counts[row] - 1] = row


@compiled_in_place
def _take(start: int, stop: int, values: NDArray[Any], rows: IntArray, taken: NDArray[Any]) -> None:
    width = taken.size // len(rows)
    for cell in range(start, stop):
        taken.flat[cell] = values.flat[rows[cell // width] * width + cell % width]


@compiled_in_place
def _merge(
    start: int, stop: int, values: FloatArray, order: IntArray, level: int, merged: IntArray
) -> None:
    """Merge sorted stretches of 2 ** level rows in pairs. Level -1 only numbers the rows."""
    for place in range(start, stop):
        if level < 0:
            merged[place] = place
            continue
        own, value = place >> level << level, values[order[place]]
        other = low = own ^ (1 << level)
        high = min(other + (1 << level), len(values))
        while low < high:
            middle = (low + high) >> 1
            rival = values[order[middle]]
            if rival < value or (rival == value and other < own):
                low = middle + 1
            else:
                high = middle
        merged[min(own, other) + place - own + low - other] = order[place]
