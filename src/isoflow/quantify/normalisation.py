"""Median-ratio normalisation, over the consensus features that do not change."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.design.study import BLANK, SAMPLE, Study
from isoflow.quantify.fraction_balance import fraction_balance
from isoflow.quantify.matrices import counts, deviations, means, medians
from isoflow.quantify.regression import fit_lines
from isoflow.quantify.replicates import by_measurement

MAX_FEATURES = 20_000
MIN_FEATURES = 10
ROUNDS = 6
STEADY_SCATTER = 2.0  # times that of the steadiest quarter
MIN_SERIES_RANGE = 3.0  # fold; over less, a dilution cannot be told from unequal loading
MAX_STEADY_SLOPE = 0.5
MIN_STEADY_SHARE = 0.1
LIKE_A_BLANK = 0.1  # of the signal at the samples' upper quartile
EMPTY_ZERO = 0.25  # the same, for the zero of a series


class Normalisation(NamedTuple):
    """A value for each run."""

    factors: FloatArray  # what to divide by, or NaN for a run that stays as measured
    is_like_blank: BoolArray  # though the sheet does not say so


def normalise_study(by_run: FloatArray, signal: FloatArray, study: Study) -> Normalisation:
    """The samples alone set the scale. QC runs are brought to it, and blanks never are.

    `signal` is the summed intensity of each run's features, linked or not.
    """
    first = study.first_runs
    concentrations = np.array([run.concentration for run in first], float)
    roles = np.array([run.role for run in first])
    is_sample = roles == SAMPLE
    measurement = np.empty(len(study.runs), int)
    for number, runs in enumerate(study.measurements):
        measurement[runs] = number
    balance = fraction_balance(by_run, measurement, roles[measurement] == SAMPLE)
    measured = by_measurement(by_run / balance, study)

    # Scaling up a run that holds only carry-over would make a sample of it.
    limits = np.where(concentrations == 0, EMPTY_ZERO, LIKE_A_BLANK)
    is_empty = _are_under(np.bincount(measurement, signal).astype(float), limits, is_sample)
    is_empty &= ~((concentrations > 0) & _is_series(concentrations))
    factors = normalisation_factors(measured, concentrations, is_sample & ~is_empty)
    if (is_faint := _are_under(factors, limits, is_sample) & ~is_empty).any():
        is_empty |= is_faint
        factors = normalisation_factors(measured, concentrations, is_sample & ~is_empty)
    factors[is_empty | (roles == BLANK)] = np.nan
    is_like_blank = is_empty & is_sample & (concentrations != 0)
    return Normalisation(factors[measurement] * balance, is_like_blank[measurement])


def normalisation_factors(
    abundances: FloatArray, concentrations: FloatArray, has_say: BoolArray | None = None
) -> FloatArray:
    """What to divide each column by, or NaN for one that nothing steady ties to the others."""
    has_say = np.ones(abundances.shape[1], bool) if has_say is None else has_say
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
        scatter = deviations(residuals[:, has_say])
        steady = (
            residuals[scatter <= STEADY_SCATTER * np.quantile(scatter, 0.25)] if turn else residuals
        )
        is_enough = counts(steady.T) >= MIN_FEATURES / 2
        offsets += np.where(is_enough, medians(steady.T), medians(residuals.T) * is_tied)
        offsets = np.nan_to_num(offsets)
    return np.where(is_tied, np.exp(offsets - np.median(offsets[is_tied & has_say])), np.nan)


def _are_under(levels: FloatArray, limits: FloatArray, is_sample: BoolArray) -> BoolArray:
    """By the upper quartile, since a wash may follow every sample."""
    known = levels[is_sample & ~np.isnan(levels)]
    return levels < limits * (np.quantile(known, 0.75, method="higher") if len(known) else 0)


def _is_series(concentrations: FloatArray) -> bool:
    known = concentrations[concentrations > 0]
    return bool(len(known) and known.max() >= MIN_SERIES_RANGE * known.min())


def _may_be_steady(logs: FloatArray, concentrations: FloatArray) -> BoolArray:
    """In a series, what follows the concentration is no measure of loading, even if most does."""
    if not _is_series(concentrations):
        return np.ones(len(logs), bool)
    lines = fit_lines(np.log(np.where(concentrations > 0, concentrations, np.nan)), logs)
    is_fitted = lines.x_squares >= np.log(MIN_SERIES_RANGE) ** 2 / 2 - 1e-9
    is_steady = is_fitted & (abs(lines.slope) < MAX_STEADY_SLOPE)
    return np.asarray(is_steady & (is_steady.sum() >= MIN_STEADY_SHARE * is_fitted.sum()))
