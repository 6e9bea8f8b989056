"""Decoy features: what the detector finds when it looks for isotopes at a wrong spacing.

With ion mobility, q errs on the safe side: the networks know a charge by its 1/K0, and take a real
ion with a chance partner for a decoy.
"""

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.spectra.maps.peakmap import Map
from isoflow.spectra.maps.tiling import Tile

# Too far from the true step for any isotope to fit, yet near enough that peptides, whose masses
# cluster around whole numbers, still meet by chance about as often.
DECOY_STEP = 0.945
SAMPLED_PEAKS = 150_000
MIN_SAMPLED_SHARE = 0.05
UNFORESEEN_ERRORS = 0.0005  # on hard simulated maps, even among the surest features


def sampled_share(peaks: Map) -> float:
    """The share of a map to search for decoys: enough of them, at little cost in time."""
    return min(max(SAMPLED_PEAKS / max(peaks.n_peaks, 1), MIN_SAMPLED_SHARE), 1.0)


def sampled_mz_range(strip: Tile, share: float) -> tuple[float, float]:
    """The m/z range in the middle of a strip, without its halo, that holds `share` of its peaks."""
    if share == 1:
        return strip.low, strip.high
    inside = strip.peaks.strip(strip.low, strip.high)
    low, high = inside.mz_quantiles(0.5 + np.array([-share, share]) / 2)
    return float(low), float(high)


def decoy_q_values(targets: FloatArray, decoys: FloatArray, share: float) -> FloatArray:
    """Each target's q-value: the lowest share of false features at which it is accepted.

    Targets and decoys are probabilities. `share` is the part of the map that was searched for
    decoys. Decoys cannot stand for real peaks that are grouped wrongly, so the errors that the
    probabilities expect are added.
    """
    order = np.argsort(targets)
    ranked = targets[order]
    kept = len(ranked) - np.searchsorted(ranked, ranked)
    by_chance = (1 + len(decoys) - np.searchsorted(np.sort(decoys), ranked)) / share
    expected = np.cumsum(1 - ranked[::-1] + UNFORESEEN_ERRORS)[kept - 1]
    q = np.empty(len(targets))
    q[order] = np.minimum.accumulate(np.minimum((by_chance + expected) / kept, 1))
    return q
