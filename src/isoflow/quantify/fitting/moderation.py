"""Empirical Bayes variances (Smyth, 2004), with a prior that follows trends.

The intensity is limma's trend, and the number of peptides that of DEqMS (Zhu et al., 2020).
"""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, optimize, special

from isoflow.core.arrays import FloatArray, IntArray

# These are limma's, so that complete data give its results.
ROWS_FOR_KNOTS = (3, 6, 30)  # each allows the trend a further knot
SMALLEST_SHARE = 1e-5  # of the median variance


class Variances(NamedTuple):
    variance: FloatArray
    degrees_of_freedom: FloatArray
    prior: FloatArray  # the variance that is usual for such a row


def moderated(variance: FloatArray, degrees_of_freedom: IntArray, *levels: FloatArray) -> Variances:
    """Pull each row's variance towards that of the rows of like `levels`, as far as they agree.

    The result is (prior df × prior + df × variance) / (prior df + df). The prior and its degrees of
    freedom match the mean and the spread of the log variances.
    """
    is_known = degrees_of_freedom > 0
    if is_known.sum() < 2:
        return Variances(variance, degrees_of_freedom.astype(float), variance)
    half, known = degrees_of_freedom[is_known] / 2, variance[is_known]
    known = np.maximum(known, SMALLEST_SHARE * (np.median(known) or 1))
    unbiased = np.log(known) + _log_bias(half)
    # Further trends wait for enough rows, or they would take up all the spread.
    levels = levels if len(known) >= ROWS_FOR_KNOTS[-1] else levels[:1]
    splines = np.hstack([_natural_splines(level, level[is_known]) for level in levels])
    weights, _, rank, _ = np.linalg.lstsq(splines[is_known], unbiased, rcond=1e-9)
    trend = splines @ weights
    spread = np.sum((unbiased - trend[is_known]) ** 2) / (len(known) - rank)
    excess = spread - special.polygamma(1, half).mean()
    pooled = float(degrees_of_freedom.sum())
    if excess <= 0:  # the variances differ no more than by chance
        prior = np.exp(trend) if rank > 1 else np.full(len(variance), known.mean())
        return Variances(prior, np.full(len(variance), pooled), prior)
    log_half = optimize.brentq(lambda x: special.polygamma(1, np.exp(x)) - excess, -20, 50)
    prior, prior_degrees = np.exp(trend - _log_bias(np.exp(log_half))), 2 * np.exp(log_half)
    total = prior_degrees + degrees_of_freedom
    squares = prior_degrees * prior + degrees_of_freedom * np.nan_to_num(variance)
    return Variances(squares / total, np.minimum(total, pooled), prior)


def _log_bias(half_degrees: FloatArray) -> FloatArray:
    """How far the logarithm of an estimated variance is too low on average."""
    return np.asarray(np.log(half_degrees) - special.digamma(half_degrees))


def _natural_splines(level: FloatArray, known: FloatArray) -> FloatArray:
    """A column for each knot. The knots lie at quantiles of the `known` levels."""
    count = min(1 + sum(len(known) >= rows for rows in ROWS_FOR_KNOTS), len(np.unique(known)))
    knots = np.unique(np.quantile(known, np.linspace(0, 1, count)))
    if len(knots) < 2:
        return np.ones((len(level), 1))
    splines = interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    inner = np.nan_to_num(level, nan=knots[0]).clip(knots[0], knots[-1])
    return np.asarray(splines(inner) + splines(inner, 1) * np.nan_to_num(level - inner)[:, None])
