"""Drift: the spread of unchanged rows between conditions, beyond what their replicates explain.

Injections that follow each other agree better than those that are hours apart. Where conditions
were measured one after another, every row then differs a little, and the precise ones pass a test.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from isoflow.core.arrays import FloatArray
from isoflow.quantify.fitting.majority import Majority
from isoflow.stats.p_values import MAX_Q, benjamini_hochberg, tail

MIN_ROWS = 50
CHANCE_MARGIN = 2.0  # standard errors, by which the majority must be wider than its errors
HARMFUL = 3.0  # times the stated FDR; drift that would cause less is left alone, and costs nothing
MAX_DRIFT = 0.5  # in log2; a majority that spreads further does not just drift, but changes
# Some rows drift far more than others. In real studies, their changes have the tails of such a t.
DRIFT_DEGREES_OF_FREEDOM = 4.0


class Drift(NamedTuple):
    """A value for each row."""

    variance: FloatArray  # to add to its squared error
    degrees_of_freedom: FloatArray  # of that sum

    @classmethod
    def measure(
        cls, changes: FloatArray, errors: FloatArray, usual: FloatArray, degrees: FloatArray
    ) -> Self | None:
        """The drift, or None if it is small. `usual` are the errors typical of such rows."""
        known = np.flatnonzero(np.isfinite(changes + errors) & (degrees > 0))
        if len(known) < MIN_ROWS:
            return None
        majority = Majority.fit(changes[known], errors[known], usual[known], degrees[known])
        variance = majority.excess_variance(usual)
        widening = np.sqrt(1 + variance[known] / errors[known] ** 2)
        if np.log(np.median(widening)) < CHANCE_MARGIN / np.sqrt(len(known)):
            return None
        t = (changes[known] - majority.centre) / errors[known]
        if majority.share * _excess_of_false_calls(t, widening, degrees[known]) < HARMFUL:
            return None
        variance *= min(1, MAX_DRIFT**2 / float(np.median(variance[known])))
        share = variance / (variance + errors**2)
        fewest = np.minimum(degrees, DRIFT_DEGREES_OF_FREEDOM)
        return cls(variance, 1 / ((1 - share) / degrees + share / fewest))


def _excess_of_false_calls(t: FloatArray, widening: FloatArray, degrees: FloatArray) -> float:
    """How many times too often a drifting row would be called, if nothing were corrected."""
    calls = int(np.sum(benjamini_hochberg(2 * tail(abs(t), degrees)) <= MAX_Q))
    cut = MAX_Q * max(calls, 1) / len(t) / 2
    return float(np.mean(tail(-special.stdtrit(degrees, cut) / widening, degrees)) / cut)
