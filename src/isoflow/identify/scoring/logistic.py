"""Logistic regression."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit

from isoflow.core.arrays import FloatArray

MAX_STEPS = 20


def logistic_fit(
    predictors: Any, outcomes: np.ndarray, prior: FloatArray, ridge: float
) -> FloatArray:
    """Weights for dense or sparse `predictors` that, added to the `prior` logits, fit the outcomes.

    Each column of `outcomes`, which are from 0 to 1, is a regression and gets a column of weights.
    """
    gram = predictors.T @ predictors
    spread, axes = np.linalg.eigh(gram.toarray() if sparse.issparse(gram) else gram)
    # On these axes the loss is nearly round, so that a few steps reach its lowest point.
    mean = outcomes.mean(axis=0)
    scale = 1 / np.sqrt(np.outer(spread.clip(min=0), mean * (1 - mean)) + ridge)

    def weights_at(point: FloatArray) -> FloatArray:
        return np.asarray(axes @ (scale * point.reshape(scale.shape)))

    def loss_and_slope(point: FloatArray) -> tuple[float, FloatArray]:
        weights = weights_at(point)
        logits = prior + predictors @ weights
        expected = expit(logits)
        surprise = logits * ((logits > 0) - outcomes) - np.log(np.maximum(expected, 1 - expected))
        slope = predictors.T @ (expected - outcomes) + ridge * weights
        return surprise.sum() + ridge * np.sum(weights**2) / 2, (scale * (axes.T @ slope)).ravel()

    start, options = np.zeros(scale.size), {"maxiter": MAX_STEPS, "ftol": 1e-5}
    found = minimize(loss_and_slope, start, jac=True, method="L-BFGS-B", options=options)
    return weights_at(found.x)
