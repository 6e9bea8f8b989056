"""What the design adds to normalisation.

A linear model takes out each feature's subjects, batches, covariates and conditions. What is left
shows how the runs differ within the design, whatever changes. Each condition is then moved so that
the unchanged majority of the features has a change of 0.
"""

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.design.contrasts import Contrast
from isoflow.design.linear_model import LinearModel
from isoflow.quantify.fitting.least_squares import contrast_basis, least_squares, residuals
from isoflow.quantify.fitting.majority import Majority
from isoflow.quantify.fitting.moderation import moderated
from isoflow.quantify.matrices import counts, means, medians
from isoflow.quantify.normalisation.factors import MIN_FEATURES, are_steady

ROUNDS = 2
SMALLEST_ERROR = 1e-3  # of ln(abundance); also the error of every feature that has no replicates


def offsets_by_design(logs: FloatArray, model: LinearModel) -> tuple[FloatArray, FloatArray]:
    """What to subtract from each column of `logs`, and the standard error of its condition's."""
    offsets, errors = np.zeros((2, logs.shape[1]))
    if len(model.names) < 2 or len(logs) < MIN_FEATURES:
        return offsets, errors
    logs, shifts, basis = logs[:, model.columns], np.zeros(len(model.columns)), model.basis
    for _ in range(ROUNDS):
        left = residuals(logs - shifts, basis)
        left = left[are_steady(left)].T
        shifts += np.where(counts(left) >= MIN_FEATURES, medians(left), 0)
    logs, anchors = logs - shifts, list[str]()
    for name in model.names:
        units = model.are_of([name])
        # Where subjects nest within genotypes, each genotype has an anchor of its own.
        options = (model.weights(Contrast.of(name, anchor)) for anchor in anchors)
        weights = next((found for found in options if found is not None), None)
        if weights is None:
            anchors += [name] * bool(counts(logs[:, units]).any())
        elif majority := _majority(logs, contrast_basis(basis, weights)):
            shifts[units] += majority.centre
            errors[model.columns[units]] = majority.centre_error
    offsets[model.columns] = shifts
    return offsets, errors


def _majority(logs: FloatArray, basis: FloatArray) -> Majority | None:
    fit = least_squares(logs, basis)
    if (is_known := ~np.isnan(fit.estimate)).sum() < MIN_FEATURES:
        return None
    variance, degrees_of_freedom, _ = moderated(fit.variance, fit.degrees_of_freedom, means(logs))
    errors = np.fmax(np.sqrt(variance * fit.unscaled_variance), SMALLEST_ERROR)
    changes, errors = fit.estimate[is_known], errors[is_known]
    return Majority.fit(changes, errors, errors, degrees_of_freedom[is_known])
