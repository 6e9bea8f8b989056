"""Where to cut a map along m/z."""

import math
from itertools import pairwise

import numpy as np

from isoflow.core.arrays import FloatArray

QUANTILES = np.linspace(0, 1, 1001)  # the shares of a map's peaks at which it can be cut
MzRange = tuple[float, float]  # from its lowest m/z up to, but without, its highest


def equal_mz_ranges(
    n_peaks: int,
    quantiles: FloatArray,
    max_peaks: int,
    min_width: float = 0,
    within: MzRange = (0.0, math.inf),
) -> list[MzRange]:
    """The fewest ranges that hold equal shares of the peaks, about `max_peaks` at most.

    `quantiles` are the map's m/z at QUANTILES. A range holds more only to be `min_width` wide.
    """
    low, high = within
    first, last = np.searchsorted(quantiles, within).clip(max=len(quantiles) - 1)
    count = math.ceil(n_peaks * (last - first) / (len(quantiles) - 1) / max_peaks)
    edges = [low]
    for edge in quantiles[np.linspace(first, last, count + 1).round().astype(int)[1:-1]].tolist():
        if edges[-1] + min_width < edge < high:
            edges.append(edge)
    return list(pairwise([*edges, high]))
