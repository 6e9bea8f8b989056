"""Linear models of many rows at once, fitted to their values and to their absences."""

from typing import NamedTuple

import numpy as np
from scipy import special

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.quantify.fitting.least_squares import batches, information
from isoflow.quantify.matrices import means
from isoflow.stats.detection import Detection
from isoflow.stats.rows import Rows

# An absence counts as a value by this much. So a condition without values is put where it would be
# seen this rarely, and not at minus infinity.
SMOOTHING = 0.02
MAX_STEPS, CONVERGED = 60, 1e-7
SMALLEST_PRIOR_VARIANCE = 1e-10


class Prior(NamedTuple):
    """A normal distribution of each row's first coefficient. A variance of 0 fixes it."""

    mean: FloatArray
    variance: FloatArray


class Fit(NamedTuple):
    estimate: FloatArray  # the first coefficient
    standard_error: FloatArray
    deviance: FloatArray
    of_absences: FloatArray  # the part of the deviance that rests on no estimated variance


def fit_with_absences(
    rows: Rows, basis: FloatArray, detection: Detection, prior: Prior | None = None
) -> Fit:
    """Maximise, over the coefficients and the row's offset to the detection thresholds,

    values: normal density × chance to be seen; absences: chance to be missed at the fitted mean.

    For a row without absences this is least squares.
    """
    count = len(rows.logs)
    mean, variance = prior or (np.zeros(count), np.full(count, np.inf))
    parts = [
        _Problem(rows.select(batch), basis, detection, Prior(mean[batch], variance[batch])).fit()
        for batch in batches(count, basis)
    ]
    return Fit._make(map(np.concatenate, zip(*parts, strict=True)))


class _Problem:
    """The deviance is convex in the parameters, which are the coefficients and then the offset."""

    def __init__(self, rows: Rows, basis: FloatArray, detection: Detection, prior: Prior) -> None:
        level, self.basis = means(rows.logs)[:, None], basis
        self.offset_precision = rows.n_peptides / detection.spread**2
        self.is_seen, self.values = rows.is_seen, np.nan_to_num(rows.logs - level)
        self.thresholds = detection.thresholds - level
        self.precision = self.is_seen / rows.variance[:, None]
        # The scatter of an unseen value about its mean flattens the curve.
        flatter = 1 / np.sqrt(1 + np.pi / 8 * rows.variance[:, None] / detection.width**2)
        # A flat curve says nothing, as befits a unit that did not cover the row.
        self.steepness = np.where(self.is_seen, 1, flatter * rows.is_covered)
        self.width, self.outcome = detection.width, np.where(self.is_seen, 1, SMOOTHING)
        self.prior_mean = prior.mean
        self.prior_precision = 1 / prior.variance.clip(SMALLEST_PRIOR_VARIANCE)

    def fit(self) -> Fit:
        count = len(self.values)
        parameters, error = np.zeros((count, self.basis.shape[1] + 1)), np.zeros(count)
        parameters[:, 0], rows = self.prior_mean, np.arange(count)
        deviance, damping = self._deviance(parameters, rows), np.ones(count)
        for _ in range(MAX_STEPS):
            gradient, curvature = self._derivatives(parameters[rows], rows)
            first = np.broadcast_to(np.eye(gradient.shape[1])[0], gradient.shape)
            solved = np.linalg.solve(curvature, np.stack([gradient, first], axis=2))
            step, error[rows] = solved[:, :, 0], np.sqrt(solved[:, 0, 1])
            # Far from a threshold the curve is straight, and Newton's step far too long.
            longest = abs(step[:, :-1] @ self.basis.T).max(axis=1, initial=0)
            tried = parameters[rows] + (damping[rows] / np.maximum(longest / 4, 1))[:, None] * step
            found = self._deviance(tried, rows)
            is_better = found.sum(axis=1) <= deviance[rows].sum(axis=1)
            parameters[rows[is_better]] = tried[is_better]
            deviance[rows[is_better]] = found[is_better]
            damping[rows] = np.where(is_better, 1, damping[rows] / 4)
            rows = rows[np.sum(gradient * step, axis=1) > CONVERGED]
            if not len(rows):
                break
        return Fit(parameters[:, 0], error, deviance.sum(axis=1), deviance[:, 1])

    def _state(self, parameters: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The residuals, and the logits of being seen."""
        fitted = parameters[:, :-1] @ self.basis.T
        above = np.where(self.is_seen[rows], self.values[rows], fitted) - self.thresholds[rows]
        logits = self.steepness[rows] * (above / self.width + parameters[:, -1:])
        return self.values[rows] - fitted, logits

    def _deviance(self, parameters: FloatArray, rows: IntArray) -> FloatArray:
        """A column for the values and the prior, and one for being seen or missed."""
        residuals, logits = self._state(parameters, rows)
        of_values = np.sum(self.precision[rows] * residuals**2, axis=1)
        of_prior = self.prior_precision[rows] * (parameters[:, 0] - self.prior_mean[rows]) ** 2
        of_detection = 2 * np.sum(np.logaddexp(0, logits) - self.outcome[rows] * logits, axis=1)
        of_offset = self.offset_precision[rows] * parameters[:, -1] ** 2
        return np.column_stack([of_values + of_prior, of_detection + of_offset])

    def _derivatives(self, parameters: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The gradient of the log-likelihood, and its information matrix."""
        residuals, logits = self._state(parameters, rows)
        chance, steepness = special.expit(logits), self.steepness[rows]
        pull = steepness * (self.outcome[rows] - chance)
        weight = steepness**2 * chance * (1 - chance)
        by_mean = ~self.is_seen[rows] / self.width
        of_means = (self.precision[rows] * residuals + by_mean * pull) @ self.basis
        of_offset = pull.sum(axis=1) - self.offset_precision[rows] * parameters[:, -1]
        gradient = np.column_stack([of_means, of_offset])
        gradient[:, 0] -= self.prior_precision[rows] * (parameters[:, 0] - self.prior_mean[rows])
        curvature = np.empty((*gradient.shape, gradient.shape[1]))
        curvature[:, :-1, :-1] = information(self.precision[rows] + by_mean**2 * weight, self.basis)
        curvature[:, -1, :-1] = curvature[:, :-1, -1] = (by_mean * weight) @ self.basis
        curvature[:, -1, -1] = weight.sum(axis=1) + self.offset_precision[rows]
        curvature[:, 0, 0] += self.prior_precision[rows]
        return gradient, curvature
