"""Statistics along the rows of matrices in which NaN is a missing value."""

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.columns import to_arrow, to_numpy


def counts(matrix: FloatArray) -> IntArray:
    """The number of values in each row."""
    return np.asarray(np.count_nonzero(~np.isnan(matrix), axis=1))


def ratio(numerator: FloatArray | IntArray, denominator: FloatArray | IntArray) -> FloatArray:
    """The quotient, or NaN where the denominator is not positive."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def sums(matrix: FloatArray) -> FloatArray:
    return np.where(counts(matrix) > 0, np.nansum(matrix, axis=1), np.nan)


def means(matrix: FloatArray) -> FloatArray:
    """Each row's mean, or NaN for an empty row."""
    return ratio(np.nansum(matrix, axis=1, dtype=float), counts(matrix))


def deviations(matrix: FloatArray) -> FloatArray:
    """Each row's sample standard deviation, or NaN if it has fewer than two values."""
    squares = np.nansum((matrix - means(matrix)[:, None]) ** 2, axis=1)
    return np.sqrt(ratio(squares, counts(matrix) - 1))


def medians(matrix: FloatArray) -> FloatArray:
    """Each row's median. Unlike `np.nanmedian`, it is quick and does not warn of empty rows."""
    if matrix.shape[1] == 0:
        return np.full(len(matrix), np.nan)
    ordered, count, rows = np.sort(matrix, axis=1), counts(matrix), np.arange(len(matrix))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)


def maxima(matrix: FloatArray) -> FloatArray:
    """Each row's largest value, or NaN for an empty row."""
    return np.asarray(np.fmax.reduce(matrix, axis=1, initial=np.nan))


def to_lists(matrix: FloatArray | IntArray) -> pa.Array:
    offsets = np.arange(len(matrix) + 1) * matrix.shape[1]
    return pa.LargeListArray.from_arrays(to_arrow(offsets), to_arrow(matrix.ravel()))


def flags_to_lists(flags: BoolArray | None, rows: int) -> pa.Array:
    """A list of 0 and 1 for each row, or a column of nulls if `flags` is None."""
    if flags is None:
        return pa.nulls(rows, pa.large_list(pa.int8()))
    return to_lists(flags.astype(np.int8))


def flags_from_lists(table: pa.Table, name: str, width: int) -> BoolArray | None:
    if name not in table.column_names or table[name].null_count:
        return None
    return from_lists(table[name], width) > 0


def from_lists(column: pa.ChunkedArray, width: int) -> FloatArray:
    return to_numpy(column.combine_chunks().flatten()).reshape(-1, width)
