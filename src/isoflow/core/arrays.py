"""Array types, and helpers for ragged data kept as flat arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
CACHE_LINE = 64  # bytes


def on_cache_line(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start where a line of the CPU's cache does, as vectors are read fastest."""
    size = math.prod(shape)
    buffer = np.zeros(size + CACHE_LINE, dtype)
    return buffer[-buffer.ctypes.data % CACHE_LINE // buffer.itemsize :][:size].reshape(shape)


def offsets_of(lengths: ArrayLike) -> IntArray:
    """Where each of consecutive pieces starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def expand_ranges(starts: IntArray, stops: IntArray) -> tuple[IntArray, IntArray]:
    """Every value of every range(start, stop), as (number of the range, value)."""
    lengths = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) + np.repeat(starts - offsets_of(lengths)[:-1], lengths)


def falling_order(values: FloatArray) -> IntArray:
    """As a stable argsort of -values, but several times faster. They count in single precision,
    and none may be negative, since they are sorted by their bits."""
    bits = np.asarray(values, np.float32).view(np.int32).astype(np.int64)
    return np.asarray(np.sort(-bits << 32 | np.arange(len(values))) & 0xFFFFFFFF)


def are_highest(values: FloatArray, group: NDArray[Any]) -> BoolArray:
    """Whether each value is the first of its group's highest."""
    order, is_highest = np.argsort(-values, kind="stable"), np.zeros(len(values), bool)
    is_highest[order[np.unique(group[order], return_index=True)[1]]] = True
    return is_highest


def bin_edges(values: FloatArray, most: int) -> FloatArray:
    """The edges of a histogram of n finite values. It has 2√n bins, kept within 10 to `most`."""
    return np.histogram_bin_edges(values, int(np.clip(2 * np.sqrt(len(values)), 10, most)))


def robust_sigma(errors: FloatArray) -> float:
    """The standard deviation of the well-behaved majority of errors around 0."""
    return 1.4826 * float(np.median(abs(errors))) if len(errors) else 0.0


def nearest(rising: FloatArray, values: FloatArray) -> IntArray:
    """For each value, the index of the nearest among `rising`, which must not be empty."""
    return np.searchsorted((rising[:-1] + rising[1:]) / 2, values)


def pairs_within(
    queries: FloatArray, targets: FloatArray, reach: FloatArray | float
) -> tuple[IntArray, IntArray]:
    """Every (query, target) pair of positions whose values are at most `reach` apart."""
    order = np.argsort(targets, kind="stable")
    ranked = targets[order]
    lows, highs = queries - reach, queries + reach
    rising = np.argsort(queries)  # searching in order stays in the cache, several times faster
    starts, stops = np.empty((2, len(queries)), np.int64)
    starts[rising] = np.searchsorted(ranked, lows[rising])
    stops[rising] = np.searchsorted(ranked, highs[rising], side="right")
    query, place = expand_ranges(starts, stops)
    return query, order[place]
