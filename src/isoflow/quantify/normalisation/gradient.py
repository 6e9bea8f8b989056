"""How each run's response varies along the gradient, as when its spray fades."""

import numpy as np
from scipy.linalg import orth

from isoflow.core.arrays import BoolArray, FloatArray, robust_sigma
from isoflow.design.linear_model import LinearModel
from isoflow.quantify.fitting.curves import FLAT, Curve, fit_curve
from isoflow.quantify.fitting.least_squares import residuals
from isoflow.quantify.matrices import medians
from isoflow.quantify.normalisation.factors import are_steady

ROUNDS = 3
MIN_FEATURES = 50
FEATURES_PER_KNOT, MAX_KNOTS = 150, 12
# Chance explains about one variance for each knot, and more where a peptide's charges elute
# together. A curve must explain this many for each knot, and this many more.
PER_KNOT, MARGIN = 3, 20
SMALLEST_SWING = 0.02  # the standard deviation of a curve that is worth applying, in ln


def response_curves(
    logs: FloatArray, rt: FloatArray, has_say: BoolArray, model: LinearModel
) -> list[Curve]:
    """For each column of `logs`, its departure from the median run, or FLAT if none shows.

    Changes that gather in a part of the gradient would bend the curves. So after the first round,
    only the features that the curves make steady have a say.
    """
    logs, rt = logs[~np.isnan(rt)], rt[~np.isnan(rt)]
    curves, fitted = [FLAT] * logs.shape[1], np.zeros(logs.shape)
    for turn in range(ROUNDS if len(rt) >= MIN_FEATURES else 0):
        left = _departures(logs - fitted, has_say, model)
        rows = are_steady(left[:, has_say]) if turn else np.ones(len(rt), bool)
        curves = [_curve(rt[rows], column) for column in (left + fitted)[rows].T]
        fitted = np.column_stack([curve(rt) for curve in curves])
        if not fitted.any():
            break
    return curves


def _departures(logs: FloatArray, has_say: BoolArray, model: LinearModel) -> FloatArray:
    """Each value less its feature's median, with subjects, batches and covariates taken out."""
    left = logs - medians(logs[:, has_say])[:, None]
    if model.terms:
        terms = np.column_stack([np.ones(len(model.matrix)), model.matrix[:, len(model.names) :]])
        left[:, model.columns] = residuals(left[:, model.columns], orth(terms))
    return np.asarray(left)


def _curve(rt: FloatArray, departures: FloatArray) -> Curve:
    rt, departures = rt[~np.isnan(departures)], departures[~np.isnan(departures)]
    if len(rt) < MIN_FEATURES:
        return FLAT
    curve = fit_curve(rt, departures, max(FEATURES_PER_KNOT, len(rt) // MAX_KNOTS))
    swing, noise = curve(rt).std(), robust_sigma(departures - curve(rt))
    is_real = len(rt) * swing**2 > (PER_KNOT * len(curve.knots) + MARGIN) * noise**2
    return curve if is_real and swing > SMALLEST_SWING else FLAT
