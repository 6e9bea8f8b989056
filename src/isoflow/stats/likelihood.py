"""Linear models of many rows at once: of their values alone, and with their absences."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.matrices import counts, means, ratio
from isoflow.stats.detection import Detection

CELLS_PER_BATCH = 2_000_000
RIDGE = 1e-8
# An absence counts as a value by this much. So a condition without values is put where it would be
# seen this rarely, and not at minus infinity.
SMOOTHING = 0.02
MAX_STEPS, CONVERGED = 60, 1e-7


class LeastSquares(NamedTuple):
    estimate: FloatArray  # the first coefficient, or NaN where the row's values cannot give it
    unscaled_variance: FloatArray  # of that
    variance: FloatArray  # of the residuals
    degrees_of_freedom: IntArray


class Fit(NamedTuple):
    estimate: FloatArray  # the first coefficient
    standard_error: FloatArray
    deviance: FloatArray


def least_squares(logs: FloatArray, basis: FloatArray) -> LeastSquares:
    """`basis` has a row for each column of `logs`, and orthonormal columns."""
    parts = [_least_squares(logs[rows], basis) for rows in _batches(len(logs), basis)]
    return LeastSquares._make(map(np.concatenate, zip(*parts, strict=True)))


def fit_with_absences(
    logs: FloatArray, variance: FloatArray, basis: FloatArray, detection: Detection
) -> Fit:
    """Maximise, over the coefficients and the row's offset to the detection thresholds,

    values: normal density × chance to be seen; absences: chance to be missed at the fitted mean.

    For a row without absences this is least squares.
    """
    parts = [
        _Rows(logs[rows], variance[rows], basis, detection).fit()
        for rows in _batches(len(logs), basis)
    ]
    return Fit._make(map(np.concatenate, zip(*parts, strict=True)))


def _batches(count: int, basis: FloatArray) -> Iterator[slice]:
    size = 1 + CELLS_PER_BATCH // max(len(basis), basis.shape[1] ** 2)
    return (slice(first, first + size) for first in range(0, max(count, 1), size))


def _information(weights: FloatArray | BoolArray, basis: FloatArray) -> FloatArray:
    return np.asarray((basis.T * weights[:, None, :]) @ basis + RIDGE * np.eye(basis.shape[1]))


def _least_squares(logs: FloatArray, basis: FloatArray) -> LeastSquares:
    is_seen, centred = ~np.isnan(logs), np.nan_to_num(logs - means(logs)[:, None])
    inverse = np.linalg.inv(_information(is_seen, basis))
    # What the values leave open is held by the ridge alone.
    is_open = RIDGE * np.diagonal(inverse, axis1=1, axis2=2)
    coefficients = (inverse @ (centred @ basis)[:, :, None])[:, :, 0]
    squares = np.sum((centred - coefficients @ basis.T) ** 2 * is_seen, axis=1)
    degrees_of_freedom = counts(logs) - np.rint((1 - is_open).sum(axis=1)).astype(int)
    estimate = np.where(is_open[:, 0] < 1e-4, coefficients[:, 0], np.nan)
    return LeastSquares(
        estimate, inverse[:, 0, 0], ratio(squares, degrees_of_freedom), degrees_of_freedom
    )


class _Rows:
    """The deviance is convex in the parameters, which are the coefficients and then the offset."""

    def __init__(
        self, logs: FloatArray, variance: FloatArray, basis: FloatArray, detection: Detection
    ) -> None:
        level, self.basis, self.spread = means(logs)[:, None], basis, detection.spread
        self.is_seen, self.values = ~np.isnan(logs), np.nan_to_num(logs - level)
        self.thresholds = detection.thresholds - level
        self.precision = self.is_seen / variance[:, None]
        # The scatter of an unseen value about its mean flattens the curve.
        flatter = 1 / np.sqrt(1 + np.pi / 8 * variance[:, None] / detection.width**2)
        self.steepness = np.where(self.is_seen, 1, flatter)
        self.width, self.outcome = detection.width, np.where(self.is_seen, 1, SMOOTHING)

    def fit(self) -> Fit:
        count = len(self.values)
        parameters, error = np.zeros((count, self.basis.shape[1] + 1)), np.zeros(count)
        rows = np.arange(count)
        deviance, damping = self._deviance(parameters, rows), np.ones(count)
        for _ in range(MAX_STEPS):
            gradient, information = self._derivatives(parameters[rows], rows)
            first = np.broadcast_to(np.eye(gradient.shape[1])[0], gradient.shape)
            solved = np.linalg.solve(information, np.stack([gradient, first], axis=2))
            step, error[rows] = solved[:, :, 0], np.sqrt(solved[:, 0, 1])
            # Far from a threshold the curve is straight, and Newton's step far too long.
            longest = abs(step[:, :-1] @ self.basis.T).max(axis=1, initial=0)
            tried = parameters[rows] + (damping[rows] / np.maximum(longest / 4, 1))[:, None] * step
            found = self._deviance(tried, rows)
            is_better = found <= deviance[rows]
            parameters[rows[is_better]], deviance[rows[is_better]] = (
                tried[is_better],
                found[is_better],
            )
            damping[rows] = np.where(is_better, 1, damping[rows] / 4)
            rows = rows[np.sum(gradient * step, axis=1) > CONVERGED]
            if not len(rows):
                break
        return Fit(parameters[:, 0], error, deviance)

    def _state(self, parameters: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The residuals, and the logits of being seen."""
        fitted = parameters[:, :-1] @ self.basis.T
        above = np.where(self.is_seen[rows], self.values[rows], fitted) - self.thresholds[rows]
        logits = self.steepness[rows] * (above / self.width + parameters[:, -1:])
        return self.values[rows] - fitted, logits

    def _deviance(self, parameters: FloatArray, rows: IntArray) -> FloatArray:
        residuals, logits = self._state(parameters, rows)
        of_detection = 2 * (np.logaddexp(0, logits) - self.outcome[rows] * logits)
        of_units = self.precision[rows] * residuals**2 + of_detection
        return np.asarray(of_units.sum(axis=1) + (parameters[:, -1] / self.spread) ** 2)

    def _derivatives(self, parameters: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The gradient of the log-likelihood, and its information matrix."""
        residuals, logits = self._state(parameters, rows)
        chance, steepness = special.expit(logits), self.steepness[rows]
        pull, weight = (
            steepness * (self.outcome[rows] - chance),
            steepness**2 * chance * (1 - chance),
        )
        by_mean = ~self.is_seen[rows] / self.width
        of_means = (self.precision[rows] * residuals + by_mean * pull) @ self.basis
        gradient = np.column_stack(
            [of_means, pull.sum(axis=1) - parameters[:, -1] / self.spread**2]
        )
        information = np.empty((*gradient.shape, gradient.shape[1]))
        information[:, :-1, :-1] = _information(
            self.precision[rows] + by_mean**2 * weight, self.basis
        )
        information[:, -1, :-1] = information[:, :-1, -1] = (by_mean * weight) @ self.basis
        information[:, -1, -1] = weight.sum(axis=1) + self.spread**-2
        return gradient, information
