"""Smooth curves through points of which many are wrong."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from isoflow.core.arrays import FloatArray, robust_sigma

POINTS_PER_KNOT = 25
MAX_KNOTS = 80
STIFFNESS = 2.0
ROUNDS = 5
BIWEIGHT_REACH = 4.685  # in standard deviations


class Curve(NamedTuple):
    """Straight between its knots, and level beyond them."""

    knots: FloatArray
    values: FloatArray

    def __call__(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.interp(x, self.knots, self.values))

    def undo(self, shifted: FloatArray) -> FloatArray:
        """The x at which x + curve(x) is `shifted`."""
        return np.asarray(shifted - np.interp(shifted, self.knots + self.values, self.values))


FLAT = Curve(np.zeros(1), np.zeros(1))


def biweights(residuals: FloatArray, scale: float) -> FloatArray:
    return np.asarray(np.maximum(1 - (residuals / (BIWEIGHT_REACH * scale + 1e-12)) ** 2, 0) ** 2)


def fit_curve(x: FloatArray, y: FloatArray, points_per_knot: int = POINTS_PER_KNOT) -> Curve:
    """A penalised spline, reweighted from a running median so that outliers have no pull."""
    order = np.argsort(x, kind="stable")
    x, y = x[order].astype(float), y[order].astype(float)
    count = 1 if len(x) < 10 else int(np.clip(len(x) // points_per_knot, 2, MAX_KNOTS))
    knots = np.unique(np.quantile(x, np.linspace(0, 1, count)))
    # Each point lies between two knots, and has a share in both.
    place = np.interp(x, knots, np.arange(len(knots)))
    ends = np.minimum(place.astype(int) + np.arange(2)[:, None], len(knots) - 1)
    shares = np.stack([1 - place % 1, place % 1])
    cells = (ends[:, None] * len(knots) + ends).ravel()
    bends = np.diff(np.eye(len(knots)), 2, axis=0)
    penalty = STIFFNESS * bends.T @ bends + 1e-9 * np.eye(len(knots))
    reach = max(points_per_knot, len(x) // MAX_KNOTS)
    fitted = pd.Series(y).rolling(reach, center=True, min_periods=1).median().to_numpy()
    for _ in range(ROUNDS):
        weighted = shares * biweights(y - fitted, robust_sigma(y - fitted))
        normal = np.bincount(cells, (weighted[:, None] * shares).ravel(), penalty.size)
        pull = np.bincount(ends.ravel(), (weighted * y).ravel(), len(knots))
        values = np.linalg.solve(normal.reshape(penalty.shape) + penalty, pull)
        fitted = (shares * values[ends]).sum(axis=0)
    return Curve(knots, values)
