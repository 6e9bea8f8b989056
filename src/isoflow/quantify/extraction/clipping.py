"""Peaks that a saturated detector has clipped, and what they would have been."""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.quantify.extraction.chromatograms import Chromatograms
from isoflow.quantify.extraction.templates import USUAL_RATIO

FLANK_SCANS = 3  # on either side, from which a top is completed
MAX_GAIN = 30.0  # of such a top over the ceiling
FAINTEST_SHARE = 0.01  # fainter isotopes cannot foretell the others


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
    """Raise clipped points to what their scan's whole isotopes foretell. Gives which were raised.

    The isotopes have the ratios that the flanks show, or if those are odd, averagine's `shares`.
    """
    is_top = is_clipped.any(axis=1)
    is_flank = ~is_top & (
        np.convolve(is_top, np.ones(2 * FLANK_SCANS + 1))[FLANK_SCANS:-FLANK_SCANS] > 0
    )
    flanks = signal[is_flank].sum(axis=0)
    ratios = flanks / shares * shares.sum() / max(flanks.sum(), 1e-30)
    is_usual = (ratios > 1 / USUAL_RATIO) & (ratios < USUAL_RATIO)
    pattern = shares * np.where(is_usual, ratios, 1)
    is_whole = (signal > 0) & ~is_clipped
    whole = is_whole @ pattern
    height = np.sum(signal * is_whole, axis=1) / whole.clip(min=FAINTEST_SHARE)
    is_raised = is_clipped & (whole >= FAINTEST_SHARE)[:, None]
    signal[is_raised] = np.maximum(signal, np.outer(height, pattern))[is_raised]
    return np.asarray(is_raised)


def _raise_by_flanks(trace: FloatArray, is_clipped: BoolArray, rt: FloatArray) -> None:
    """Complete each clipped stretch of one isotope with the bell that fits its two flanks."""
    for start, stop in np.flatnonzero(np.diff(is_clipped, prepend=0, append=0)).reshape(-1, 2):
        flanks = np.r_[max(start - FLANK_SCANS, 0) : start, stop : min(stop + FLANK_SCANS, len(rt))]
        flanks = flanks[(trace[flanks] > 0) & ~is_clipped[flanks]]
        if len(flanks) > 2 and flanks[0] < start < flanks[-1]:
            bell = np.polynomial.Polynomial.fit(rt[flanks], np.log(trace[flanks]), 2)
            gain = (bell(rt[start:stop]) - np.log(trace[start:stop])).clip(0, np.log(MAX_GAIN))
            trace[start:stop] *= np.exp(gain)
