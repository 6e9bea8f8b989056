"""Peaks that a saturated detector has clipped, and what they would have been."""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.quantify.extraction.chromatograms import Chromatograms

FLANK_SCANS = 3  # on either side, from which a top that is clipped in every isotope is completed
MAX_GAIN = 30.0  # of such a top over the ceiling
FAINTEST_RATIO = 0.01  # an isotope that is fainter than this beside a clipped one cannot tell it


def declipped(run: Chromatograms) -> tuple[Chromatograms, FloatArray]:
    """The chromatograms with their clipped points raised, and each target's gain in signal.

    The gain is NaN for a target that is not clipped.
    """
    gain = np.full(len(run.kind), np.nan)
    if run.ceiling == np.inf:
        return run, gain
    intensity = run.intensity.copy()
    points = np.flatnonzero((intensity[:, 1:] >= run.ceiling).any(axis=1))
    for target in np.unique(run.offsets.searchsorted(points, side="right") - 1):
        signal = intensity[run.offsets[target] : run.offsets[target + 1], 1:]
        before, rt = signal.sum(), run.rt[run.first_scan[target] :][: len(signal)]
        is_clipped = signal >= run.ceiling
        is_clipped[_raise_by_isotopes(signal, is_clipped, run.expected[target, 1:])] = False
        for isotope in np.flatnonzero(is_clipped.any(axis=0)):
            _raise_by_flanks(signal[:, isotope], is_clipped[:, isotope], rt)
        gain[target] = signal.sum() / before
    return run._replace(intensity=intensity), gain


def _raise_by_isotopes(signal: FloatArray, is_clipped: BoolArray, shares: FloatArray) -> BoolArray:
    """Raise clipped points to what their scan's tallest whole isotope says. Gives which were.

    Two isotopes have the ratio that the flanks show, or else that of their `shares`.
    """
    is_whole, raised = (signal > 0) & ~is_clipped, np.zeros(signal.shape, bool)
    for whole in np.argsort(-signal.sum(axis=0)):
        for clipped in np.flatnonzero(is_clipped.any(axis=0)):
            flanks = signal[is_whole[:, whole] & is_whole[:, clipped]].sum(axis=0)
            pattern = flanks if flanks[whole] > 0 else shares
            rows = is_clipped[:, clipped] & is_whole[:, whole] & ~raised[:, clipped]
            if pattern[whole] > FAINTEST_RATIO * pattern[clipped]:
                foretold = signal[rows, whole] * pattern[clipped] / pattern[whole]
                signal[rows, clipped] = np.maximum(signal[rows, clipped], foretold)
                raised[rows, clipped] = True
    return raised


def _raise_by_flanks(trace: FloatArray, is_clipped: BoolArray, rt: FloatArray) -> None:
    """Complete each clipped stretch of one isotope with the bell that fits its two flanks."""
    for start, stop in np.flatnonzero(np.diff(is_clipped, prepend=0, append=0)).reshape(-1, 2):
        flanks = np.r_[max(start - FLANK_SCANS, 0) : start, stop : min(stop + FLANK_SCANS, len(rt))]
        flanks = flanks[(trace[flanks] > 0) & ~is_clipped[flanks]]
        if len(flanks) > 2 and flanks[0] < start < flanks[-1]:
            bell = np.polynomial.Polynomial.fit(rt[flanks], np.log(trace[flanks]), 2)
            gain = (bell(rt[start:stop]) - np.log(trace[start:stop])).clip(0, np.log(MAX_GAIN))
            trace[start:stop] *= np.exp(gain)
