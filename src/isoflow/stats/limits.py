"""Limits of detection and quantification, as concentrations of a dilution series."""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.quantify.fitting.regression import Lines
from isoflow.quantify.matrices import counts, medians
from isoflow.quantify.replicates import coefficients_of_variation

CLEAR_OF_BLANK = 3.0  # fold
MIN_SLOPE = 0.5
MAX_CV = MAX_BIAS = 0.2


def concentration_limits(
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
        own = measured[:, concentrations == level]
        is_detected[:, n] = (2 * counts(own) > own.shape[1]) & (lines.slope >= MIN_SLOPE)
        is_detected[:, n] &= ~(medians(own) < CLEAR_OF_BLANK * blank)
        is_near = abs(medians(own) / fitted[:, n] - 1) <= MAX_BIAS
        is_quantified[:, n] = is_near & ~(coefficients_of_variation(own) > MAX_CV)
    return _lowest(is_detected, levels), _lowest(is_detected & is_quantified, levels)


def _lowest(holds: BoolArray, levels: FloatArray) -> FloatArray:
    twice = np.where(holds[:, :-1] & holds[:, 1:], levels[:-1], np.nan)
    return np.asarray(np.fmin.reduce(twice, axis=1, initial=np.nan))
