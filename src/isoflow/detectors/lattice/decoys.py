"""Decoy features: what the detector finds when it looks for isotopes at a wrong spacing.

With ion mobility, q errs on the safe side: the networks know a charge by its 1/K0, and take a real
ion with a chance partner for a decoy.
"""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.spectra.maps.peakmap import Map
from isoflow.spectra.maps.strips import QUANTILES

# Too far from the true step for any isotope to fit, yet near enough that peptides, whose masses
# cluster around whole numbers, still meet by chance about as often.
DECOY_STEP = 0.945
SAMPLED_PEAKS = 150_000
MIN_SAMPLED_SHARE = 0.05
MAX_RANGES = 12
UNFORESEEN_ERRORS = 0.0005  # on hard simulated maps, even among the surest features


class DecoySample(NamedTuple):
    """The part of a map that is searched for decoys: enough of them, at little cost in time."""

    mz_ranges: FloatArray  # rows of a low and a high m/z
    share: float  # of the map's peaks

    @classmethod
    def of(cls, peaks: Map) -> "DecoySample":
        """It depends on the map alone. A few wide ranges cut fewer envelopes than many would."""
        share, steps = (
            max(SAMPLED_PEAKS / max(peaks.n_peaks, 1), MIN_SAMPLED_SHARE),
            len(QUANTILES) - 1,
        )
        if share >= 1:
            return cls(np.array([[0, np.inf]]), 1.0)
        count = min(round(1 / share), MAX_RANGES)
        length = int(share * steps / count)
        starts = ((np.arange(count) + 0.5) * steps / count - length / 2).astype(int)
        return cls(peaks.quantiles[np.add.outer(starts, [0, length])], count * length / steps)

    def within(self, low: float, high: float) -> FloatArray:
        ranges = self.mz_ranges.clip(low, high)
        return np.asarray(ranges[ranges[:, 0] < ranges[:, 1]])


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
