"""Finding, for many m/z values at once, the features that lie near each."""

import numpy as np

from isoflow.arrays import FloatArray, IntArray, expand_ranges


def pairs_within(
    queries: FloatArray, targets: FloatArray, reach: FloatArray | float
) -> tuple[IntArray, IntArray]:
    """Every (query, target) pair of positions whose values are at most `reach` apart."""
    order = np.argsort(targets, kind="stable")
    starts = np.searchsorted(targets[order], queries - reach)
    stops = np.searchsorted(targets[order], queries + reach, side="right")
    query, place = expand_ranges(starts, stops)
    return query, order[place]
