"""Slopes and limits of detection of peptides and proteins over a dilution series."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.design.study import BLANK, SAMPLE, Run, Study
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.fitting.moderation import moderated
from isoflow.quantify.fitting.regression import Lines, fit_lines, without_outliers
from isoflow.quantify.matrices import counts, maxima, medians, ratio
from isoflow.quantify.replicates import coefficients_of_variation
from isoflow.stats.peptide_groups import PeptideGroups
from isoflow.stats.tables import SLOPES, SlopeMetadata

FAINTEST_VARIANCE = 20.0  # times that of a strong point
BEND_SHARE = 0.5
TILT = 0.004  # by which normalisation may move all slopes together
FOLLOWS_CONCENTRATION = 10.0  # fold, from the blank to the largest abundance
CLEAR_OF_BLANK = 3.0  # fold
MIN_SLOPE = 0.5  # of a row that has a limit of detection
MAX_CV = MAX_BIAS = 0.2  # at the limit of quantification


def fit_slopes(abundances: Abundances, study: Study, groups: PeptideGroups) -> pa.Table:
    """Fit SLOPES: ln(abundance) against ln(concentration) and, as in DeepIso, sample order."""
    concentrations = _concentrations(study.samples.values())
    is_sample = np.array([run.role == SAMPLE for run in study.samples.values()])
    x = np.log(np.where(concentrations > 0, concentrations, np.nan))
    logs = np.log(np.where(is_sample, abundances.by_sample, np.nan))
    blank = medians(abundances.by_sample[:, concentrations == 0])
    used = without_outliers(x, np.where(_is_in_blank(abundances.by_sample, blank), np.nan, logs))
    weights = _weights(x, used)
    lines = fit_lines(x, used, weights)
    span = np.where(np.isnan(used + lines.slope[:, None]), np.nan, concentrations)
    peptides = abundances.names if abundances.kind == "peptide" else [""] * len(logs)
    figures = {
        "slope_index": fit_lines(np.cumsum(is_sample, dtype=float), logs).slope,
        "slope_log": lines.slope,
        "standard_error": _standard_errors(x, used, weights, lines),
        "r_squared": lines.r_squared,
        "intercept": lines.intercept,
    }
    levels = _concentrations(study.first_runs)
    lod, loq = _limits(abundances.by_measurement, levels, blank, lines)
    samples = np.array(list(study.concentrations))
    columns = {
        "name": abundances.names,
        "group": list(map(groups.group_of, peptides, abundances.proteins)),
        "n_samples": counts(logs),
        "n_used": lines.points,
        "linear_from": -maxima(-span),
        "linear_to": maxima(span),
        "left_out": [";".join(samples[row]) for row in np.isnan(used) & ~np.isnan(logs + x)],
        "blank": blank,
        "lod": lod,
        "loq": loq,
    }
    # Adding zero turns -0.0 into 0.0.
    rounded = {name: values.round(5) + 0.0 for name, values in figures.items()}
    return SLOPES.build(columns | rounded, SlopeMetadata(abundances.kind))


def group_summary(slopes: pd.DataFrame) -> pd.DataFrame:
    """Medians and quartiles for each `group` of a SLOPES table."""
    by_group = slopes.dropna(subset="slope_index").groupby("group")
    summary = by_group.agg(
        count=("name", "size"),
        slope_index=("slope_index", "median"),
        slope_log=("slope_log", "median"),
        r_squared=("r_squared", "median"),
    )
    for name, share in (("slope_log_q1", 0.25), ("slope_log_q3", 0.75)):
        summary[name] = by_group["slope_log"].quantile(share)
    return summary.round(5).reset_index()


def _concentrations(runs: Iterable[Run]) -> FloatArray:
    """Each run's concentration, which is 0 for a blank and NaN for a QC run."""
    return np.array([{SAMPLE: r.concentration, BLANK: 0}.get(r.role) for r in runs], float)


def _weights(x: FloatArray, logs: FloatArray) -> FloatArray:
    """Each point's weight. It is least at a row's faint end, where noise and interference add."""
    fitted = fit_lines(x, logs).at(x) + 0 * logs
    above_faintest = np.nan_to_num(fitted + maxima(-fitted)[:, None])
    return np.asarray(1 / (1 + (FAINTEST_VARIANCE - 1) * np.exp(-2 * above_faintest)))


def _standard_errors(
    x: FloatArray, logs: FloatArray, weights: FloatArray, lines: Lines
) -> FloatArray:
    """The slopes' errors, from the moderated scatter and from errors that all points share.

    What bends a line also tilts it, so the slopes of its two halves tell how far it may be off.
    """
    degrees_of_freedom = np.where(np.isnan(lines.scatter), 0, lines.points - 2)
    variance = moderated(lines.scatter**2, degrees_of_freedom, np.zeros(len(logs))).variance
    middle = medians(x + 0 * logs)[:, None]
    low = fit_lines(x, np.where(x <= middle, logs, np.nan), weights)
    high = fit_lines(x, np.where(x >= middle, logs, np.nan), weights)
    by_chance = ratio(variance, low.x_squares) + ratio(variance, high.x_squares)
    bend = BEND_SHARE * np.sqrt(np.fmax((high.slope - low.slope) ** 2 - by_chance, 0))
    return np.asarray(np.sqrt(ratio(variance, lines.x_squares) + bend**2 + TILT**2))


def _is_in_blank(abundances: FloatArray, blank: FloatArray) -> FloatArray:
    """Which values of spiked rows are near the blank's. Background rows always are, and stay."""
    is_spiked = maxima(abundances) > FOLLOWS_CONCENTRATION * blank
    return np.asarray(is_spiked[:, None] & (abundances < CLEAR_OF_BLANK * blank[:, None]))


def _limits(
    measured: FloatArray, concentrations: FloatArray, blank: FloatArray, lines: Lines
) -> tuple[FloatArray, FloatArray]:
    """The lowest concentration from which each row is detected, and from which it is quantified.

    `measured` has a column for each of `concentrations`. Detected means seen in most of them, and
    clear of the blank. Quantified means also precise, and near the row's line. A limit must hold
    at the next concentration too, and only what follows the concentration has any.
    """
    levels = np.unique(concentrations[concentrations > 0])
    is_detected, is_quantified = np.zeros((2, len(measured), len(levels)), bool)
    fitted = np.exp(lines.at(np.log(levels)))
    for n, level in enumerate(levels):
        replicates = measured[:, concentrations == level]
        middle, is_seen = medians(replicates), 2 * counts(replicates) > replicates.shape[1]
        is_clear = ~(middle < CLEAR_OF_BLANK * blank)
        is_detected[:, n] = is_seen & is_clear & (lines.slope >= MIN_SLOPE)
        is_near = abs(middle / fitted[:, n] - 1) <= MAX_BIAS
        is_quantified[:, n] = is_near & ~(coefficients_of_variation(replicates) > MAX_CV)
    return _lowest(is_detected, levels), _lowest(is_detected & is_quantified, levels)


def _lowest(holds: BoolArray, levels: FloatArray) -> FloatArray:
    twice = np.where(holds[:, :-1] & holds[:, 1:], levels[:-1], np.nan)
    return np.asarray(np.fmin.reduce(twice, axis=1, initial=np.nan))
