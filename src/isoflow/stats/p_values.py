"""From t statistics to p-values and q-values."""

import numpy as np
from scipy import special

from isoflow.core.arrays import FloatArray

MAX_Q = 0.05  # of a row that is called changed


def tail(t: FloatArray, degrees_of_freedom: FloatArray) -> FloatArray:
    """The chance of a t above this one."""
    return np.asarray(special.stdtr(degrees_of_freedom, -t))


def benjamini_hochberg(p: FloatArray) -> FloatArray:
    """The lowest p × n / rank from each value up, among the n that are not NaN."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    q = np.full(len(p), np.nan)
    scaled = p[order] * len(order) / (1 + np.arange(len(order)))
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q
