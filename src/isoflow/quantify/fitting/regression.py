"""Straight lines through many rows of points at once."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.quantify.matrices import counts, means, ratio

SUBSET_SHARE, MIN_SUBSET = 2 / 3, 3  # of a row's points, through which its robust line goes
SUBSET_WIDENING = 1.8  # the best two thirds of normal errors scatter this much less than all
OUTLIER_DISTANCE = 3.5  # in standard deviations
SMALLEST_SCATTER = 0.04  # of ln(abundance); a point this near its line is not wrong
MIN_ROWS = 20


class Lines(NamedTuple):
    """A straight line through each row. `x_squares` is the sum of squares of x about `x_mean`."""

    slope: FloatArray  # NaN without two distinct values of x
    intercept: FloatArray
    scatter: FloatArray  # the residuals' standard deviation
    r_squared: FloatArray
    points: IntArray
    x_mean: FloatArray
    x_squares: FloatArray

    def at(self, x: FloatArray) -> FloatArray:
        return self.intercept[:, None] + self.slope[:, None] * x

    def leverage(self, x: FloatArray) -> FloatArray:
        spread = ratio((x - self.x_mean[:, None]) ** 2, self.x_squares[:, None])
        return np.asarray(1 / np.maximum(self.points, 1)[:, None] + spread)


def fit_lines(x: FloatArray, y: FloatArray, weights: FloatArray | float = 1.0) -> Lines:
    """Least squares for each row of `y`, skipping NaN. Its weights are scaled to a mean of 1."""
    xs, ys = x + 0 * y, y + 0 * x
    weights = (weights + 0 * ys) / means(weights + 0 * ys)[:, None]
    points, x_mean, y_mean = counts(ys), means(weights * xs), means(weights * ys)
    dx, dy = xs - x_mean[:, None], ys - y_mean[:, None]

    def total(values: FloatArray) -> FloatArray:
        return np.asarray(np.nansum(weights * values, axis=1))

    x_squares = total(dx**2).round(12)
    slope = ratio(total(dx * dy), x_squares)
    unexplained = total((dy - slope[:, None] * dx) ** 2) + 0 * slope
    scatter = np.sqrt(ratio(unexplained, points - 2))
    r_squared = np.where(points > 2, 1 - ratio(unexplained, total(dy**2)), np.nan)
    return Lines(slope, y_mean - slope * x_mean, scatter, r_squared, points, x_mean, x_squares)


def without_outliers(x: FloatArray, y: FloatArray) -> FloatArray:
    """Take out the points that lie far from the line through each row's best two thirds.

    A few points say little about their own scatter, so it is never taken for less than is usual.
    """
    y = y + 0 * x
    whole = fit_lines(x, y)
    size = np.maximum(np.ceil(whole.points * SUBSET_SHARE), MIN_SUBSET)[:, None]

    def lowest(keys: FloatArray) -> FloatArray:
        ranks = np.argsort(np.argsort(keys + 0 * y, axis=1, kind="stable"), axis=1)
        return np.where(ranks < size, y, np.nan)

    # One wrong point anywhere shows in the residuals; a bend at either end would hide there.
    distances = ratio((y - whole.at(x)) ** 2, (1 - whole.leverage(x)).round(9))
    worst = np.nan_to_num(distances).argmax(axis=1)[:, None]
    but_worst = fit_lines(x, np.where(np.arange(len(x)) == worst, np.nan, y))
    subsets = np.stack([lowest(abs(y - but_worst.at(x))), lowest(x), lowest(-x)])
    scatters = np.nan_to_num([fit_lines(x, subset).scatter for subset in subsets], nan=np.inf)
    subset = subsets[scatters.argmin(axis=0), np.arange(len(y))]

    known = whole.scatter[~np.isnan(whole.scatter)]
    usual = max(float(np.median(known)) if len(known) >= MIN_ROWS else 0, SMALLEST_SCATTER)
    scatter = np.maximum(SUBSET_WIDENING * scatters.min(axis=0), usual)[:, None]
    lines = fit_lines(x, subset)
    is_far = abs(y - lines.at(x)) > OUTLIER_DISTANCE * scatter * np.sqrt(1 + lines.leverage(x))
    return np.where(is_far & np.isnan(subset), np.nan, y)
