"""Median-ratio normalisation, over the consensus features that do not change."""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.fitting.regression import fit_lines
from isoflow.quantify.matrices import counts, deviations, means, medians

MAX_FEATURES, MAX_TELLING_FEATURES = 20_000, 4000
MIN_FEATURES = 10
ROUNDS = 6
STEADY_SCATTER = 2.0  # times that of the steadiest quarter
MIN_SERIES_RANGE = 3.0  # fold; over less, a dilution cannot be told from unequal loading
MAX_STEADY_SLOPE = 0.5
MIN_STEADY_SHARE = 0.1


def median_ratio_factors(
    abundances: FloatArray, concentrations: FloatArray, has_say: BoolArray
) -> FloatArray:
    """What to divide each column by, or NaN for one that nothing steady ties to the others."""
    count = counts(abundances[:, has_say])
    rows = np.lexsort((-means(abundances[:, has_say]), -count))
    logs = np.log(abundances[rows[: min(MAX_FEATURES, np.sum(count > 1))]], dtype=float)
    logs = logs[_may_be_steady(logs[:, has_say], concentrations[has_say])]
    offsets, is_tied = np.zeros(abundances.shape[1]), counts(logs.T) >= MIN_FEATURES
    if not (is_tied & has_say).any():
        return offsets + np.nan
    for turn in range(ROUNDS):
        residuals = logs - offsets
        residuals -= means(residuals[:, has_say])[:, None]
        # Features that change pull even a median their way, so only the steady ones have a say.
        steady = residuals[are_steady(residuals[:, has_say])] if turn else residuals
        is_enough = counts(steady.T) >= MIN_FEATURES / 2
        offsets += np.where(is_enough, medians(steady.T), medians(residuals.T) * is_tied)
        offsets = np.nan_to_num(offsets)
    return np.where(is_tied, np.exp(offsets - np.median(offsets[is_tied & has_say])), np.nan)


def are_steady(residuals: FloatArray) -> BoolArray:
    scatter = deviations(residuals)
    known = scatter[~np.isnan(scatter)]
    return np.asarray(scatter <= STEADY_SCATTER * (np.quantile(known, 0.25) if len(known) else 0))


def telling_features(
    abundances: FloatArray, concentrations: FloatArray, has_say: BoolArray
) -> IntArray:
    """An even sample of the most complete rows. The strongest would hold too many that rise."""
    count = counts(abundances[:, has_say])
    fewest = np.sort(count)[-MAX_TELLING_FEATURES:].min(initial=len(has_say))
    rows = np.flatnonzero(count >= max(fewest, 2))
    rows = rows[np.argsort(means(abundances[:, has_say])[rows], kind="stable")]
    rows = rows[:: 1 + (len(rows) - 1) // MAX_TELLING_FEATURES] if len(rows) else rows
    logs = np.log(abundances[rows][:, has_say], dtype=float)
    return rows[_may_be_steady(logs, concentrations[has_say])]


def is_series(concentrations: FloatArray) -> bool:
    known = concentrations[concentrations > 0]
    return bool(len(known) and known.max() >= MIN_SERIES_RANGE * known.min())


def _may_be_steady(logs: FloatArray, concentrations: FloatArray) -> BoolArray:
    """The rows that can measure loading: in a series, those that ignore the concentration."""
    if not is_series(concentrations):
        return np.ones(len(logs), bool)
    lines = fit_lines(np.log(np.where(concentrations > 0, concentrations, np.nan)), logs)
    is_fitted = lines.x_squares >= np.log(MIN_SERIES_RANGE) ** 2 / 2 - 1e-9
    is_steady = is_fitted & (abs(lines.slope) < MAX_STEADY_SLOPE)
    return np.asarray(is_steady & (is_steady.sum() >= MIN_STEADY_SHARE * is_fitted.sum()))
