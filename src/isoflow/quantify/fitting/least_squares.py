"""A linear model for each row of a matrix in which NaN is a missing value."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.matrices import counts, means, ratio

CELLS_PER_BATCH = 2_000_000
RIDGE = 1e-8
MAX_RIDGE_SHARE = 1e-4  # a coefficient that rests more on the ridge cannot be estimated
FILLING_ROUNDS = 8


class LeastSquares(NamedTuple):
    estimate: FloatArray  # the first coefficient, or NaN where the row's values cannot give it
    unscaled_variance: FloatArray  # of that
    variance: FloatArray  # of the residuals
    degrees_of_freedom: IntArray


def least_squares(logs: FloatArray, basis: FloatArray) -> LeastSquares:
    """Fit each row of `logs` to `basis`, whose columns are orthogonal and span a constant."""
    parts = [_least_squares(logs[rows], basis) for rows in batches(len(logs), basis)]
    return LeastSquares._make(map(np.concatenate, zip(*parts, strict=True)))


def residuals(logs: FloatArray, basis: FloatArray) -> FloatArray:
    """What a fit of the orthonormal `basis` leaves of each row.

    Gaps are filled with fitted values in turns, which is close enough for rows that are nearly
    complete, and quick with hundreds of subjects.
    """
    is_missing, fitted = np.isnan(logs), np.nan_to_num(means(logs))[:, None]
    for _ in range(FILLING_ROUNDS if is_missing.any() else 1):
        fitted = np.where(is_missing, fitted, logs) @ basis @ basis.T
    return np.asarray(logs - fitted)


def contrast_basis(basis: FloatArray, weights: FloatArray) -> FloatArray:
    """A basis of the same span, whose first coefficient is the contrast `weights` @ values."""
    others = basis @ null_space((weights @ basis)[None])
    return np.column_stack([weights / (weights @ weights), others])


def batches(count: int, basis: FloatArray) -> Iterator[slice]:
    """Slices of `count` rows, each small enough to fit to `basis` in bounded memory."""
    size = 1 + CELLS_PER_BATCH // max(len(basis), basis.shape[1] ** 2)
    return (slice(first, first + size) for first in range(0, max(count, 1), size))


def information(weights: FloatArray | BoolArray, basis: FloatArray) -> FloatArray:
    """The information matrix XᵀWX for each row of `weights`, with a small ridge."""
    ridge = RIDGE * np.diag(np.sum(basis**2, axis=0))
    return np.asarray((basis.T * weights[:, None, :]) @ basis + ridge)


def _least_squares(logs: FloatArray, basis: FloatArray) -> LeastSquares:
    is_seen, centred = ~np.isnan(logs), np.nan_to_num(logs - means(logs)[:, None])
    inverse = np.linalg.inv(information(is_seen, basis))
    # What the values leave open is held by the ridge alone.
    ridge_share = RIDGE * np.sum(basis**2, axis=0) * np.diagonal(inverse, axis1=1, axis2=2)
    coefficients = (inverse @ (centred @ basis)[:, :, None])[:, :, 0]
    squares = np.sum((centred - coefficients @ basis.T) ** 2 * is_seen, axis=1)
    degrees_of_freedom = counts(logs) - np.rint((1 - ridge_share).sum(axis=1)).astype(int)
    estimate = np.where(ridge_share[:, 0] < MAX_RIDGE_SHARE, coefficients[:, 0], np.nan)
    variance = ratio(squares, degrees_of_freedom)
    return LeastSquares(estimate, inverse[:, 0, 0], variance, degrees_of_freedom)
