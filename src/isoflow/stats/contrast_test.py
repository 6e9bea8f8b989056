"""The test of one contrast, from values and absences together.

Its t is the signed root of the likelihood ratio between the models with and without the contrast,
at the row's moderated variance. For a row without absences that is limma's moderated t. Drift and
the error of normalisation let even an unchanged row differ a little in the model without.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.design.contrasts import Contrast
from isoflow.design.linear_model import LinearModel
from isoflow.quantify.fitting.least_squares import contrast_basis, least_squares
from isoflow.stats.detection import Detection, chance_of_mishaps
from isoflow.stats.drift import Drift
from isoflow.stats.likelihood import Fit, Prior, fit_with_absences
from isoflow.stats.p_values import tail
from isoflow.stats.rows import Rows

BOUND_LIKELIHOOD = np.exp(-(1.645**2) / 2)  # at a one-sided 95% bound, of the best likelihood
BOUND_HALVINGS = 9
LEAST_VARIANCE_SHARE = 0.25


class Estimates(NamedTuple):
    log2_fold_change: FloatArray
    standard_error: FloatArray
    p: FloatArray
    is_lower_bound: BoolArray
    drift: FloatArray


@dataclass(frozen=True)
class ContrastTest:
    model: LinearModel
    contrast: Contrast  # which the model can estimate
    threshold: float = 0.0  # the log2 change that a row must exceed, as in limma's treat
    normalisation_variance: float = 0.0
    corrects_drift: bool = False

    def run(self, rows: Rows, detection: Detection | None) -> Estimates:
        plain = least_squares(rows.logs, self._basis)
        change, is_bound = plain.estimate, np.isnan(plain.estimate)
        # Where a condition has no values, the error is the one that it would have had with them.
        complete = 1 / np.sum(self._basis[:, 0] ** 2)
        unscaled = np.where(is_bound, complete, plain.unscaled_variance)
        error = np.sqrt(rows.variance * unscaled)
        drift: FloatArray = np.zeros(len(change))
        usual = np.sqrt(rows.usual_variance * complete)
        degrees = rows.degrees_of_freedom
        if self.corrects_drift and (found := Drift.measure(change, error, usual, degrees)):
            drift, rows = found.variance, rows._replace(degrees_of_freedom=found.degrees_of_freedom)
        leeway = drift + self.normalisation_variance
        error = np.sqrt(error**2 + leeway)
        t = [(abs(change) - side * self.threshold) / error for side in (1, -1)]
        p = tail(t[0], rows.degrees_of_freedom) + tail(t[1], rows.degrees_of_freedom)
        if detection:
            gapped = rows.is_absent.any(axis=1) & ~np.isnan(rows.variance)
            change[gapped], fitted_error, p[gapped] = self._with_absences(
                rows.select(gapped), detection, leeway[gapped], is_bound[gapped]
            )
            error[gapped] = np.where(is_bound[gapped], error[gapped], fitted_error)
            conditions = [self.model.are_of([name]) for name in self.contrast.weights]
            p[is_bound] = np.maximum(p, chance_of_mishaps(rows, conditions))[is_bound]
        return Estimates(change, error, p, is_bound, np.sqrt(drift))

    @cached_property
    def _basis(self) -> FloatArray:
        weights = self.model.weights(self.contrast)
        assert weights is not None
        return contrast_basis(self.model.basis, weights)

    def _with_absences(
        self, rows: Rows, detection: Detection, leeway: FloatArray, is_bound: BoolArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The change or its bound, its error, and p."""
        full = fit_with_absences(rows, self._basis, detection)
        change, error = full.estimate.copy(), np.sqrt(full.standard_error**2 + leeway)
        # A row that the shallower condition lacks can come out as higher there. That shows nothing.
        change[is_bound & (change * self._open_direction(rows) < 0)] = 0
        sign, tails = np.where(change < 0, -1, 1), []
        for nearest in dict.fromkeys([self.threshold, -self.threshold]):
            null = fit_with_absences(rows, self._basis, detection, Prior(sign * nearest, leeway))
            tails.append(_tail(full, null, np.sign(abs(change) - nearest), rows))
        bounded, deviance = rows.select(is_bound), full.deviance[is_bound]
        change[is_bound] = self._bound(bounded, detection, change[is_bound], deviance)
        return change, error, np.minimum(tails[0] + tails[-1], 1)

    def _open_direction(self, rows: Rows) -> FloatArray:
        """The sign of the changes that a condition without values leaves without limit."""
        lacks = [
            weight * ~rows.is_seen[:, self.model.are_of([name])].any(axis=1)
            for name, weight in self.contrast.weights.items()
        ]
        return np.asarray(-np.sign(np.sum(lacks, axis=0)))

    def _bound(
        self, rows: Rows, detection: Detection, estimate: FloatArray, best: FloatArray
    ) -> FloatArray:
        """The smallest change that the absences make likely, given that the row changes."""

        def likelihood(change: FloatArray) -> FloatArray:
            fit = fit_with_absences(rows, self._basis, detection, Prior(change, 0 * change))
            return np.asarray(np.exp((best - fit.deviance) / 2))

        unchanged, bound = likelihood(0 * estimate), estimate / 2
        wanted = unchanged + BOUND_LIKELIHOOD * (1 - unchanged)
        for turn in range(BOUND_HALVINGS):
            bound += np.where(likelihood(bound) < wanted, 1, -1) * estimate / 2 ** (turn + 2)
        # A protein is lost once its best peptide is, which has about 1 / √n of its abundance.
        lowered = np.fmin(np.log2(rows.n_peptides), abs(bound)) / 2
        return np.asarray(bound - np.sign(bound) * lowered)


def _tail(full: Fit, null: Fit, sign: FloatArray, rows: Rows) -> FloatArray:
    """The one-sided p of the likelihood ratio. Only the values' share of it rests on an estimated
    variance, so by Satterthwaite's rule the degrees of freedom rise as that share falls."""
    evidence = np.maximum(null.deviance - full.deviance, 1e-12)
    share = (1 - (null.of_absences - full.of_absences) / evidence).clip(LEAST_VARIANCE_SHARE, 1)
    return tail(sign * np.sqrt(evidence), rows.degrees_of_freedom / share**2)
