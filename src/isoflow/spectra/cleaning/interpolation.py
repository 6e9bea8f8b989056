"""The peaks of scans that a dropout has emptied, from the scans on either side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, pairs_within
from isoflow.spectra.maps.run_statistics import NOISE_QUANTILE, RunStatistics
from isoflow.spectra.spectrum import Spectrum, in_memory

UNSEEN_LEVEL = 0.8  # of the noise level
MAX_SHARPNESS = 2.5  # over that of a Gaussian peak of the usual width
MIN_SURVIVORS = 5
NONE = -1


def interpolated(
    weak: Sequence[Spectrum], around: Sequence[Spectrum], statistics: RunStatistics, width: float
) -> Iterator[Spectrum]:
    """Each ion follows a Gaussian through the two scans before and the two after.

    A peak that survives in a weak scan is scaled up instead. `width` is the FWHM in minutes.
    """
    _, before, after, _ = around = list(map(in_memory, around))
    is_new = _twins(after, before, statistics) == NONE
    ions = _joined(before, _selected(after, np.flatnonzero(is_new)))
    twins = np.array([_twins(ions, scan, statistics) for scan in around])
    floors = [float(np.quantile(scan.intensity, NOISE_QUANTILE)) for scan in around]
    levels = [
        np.log(np.where(rows == NONE, UNSEEN_LEVEL * floor, scan.intensity[rows]))
        for scan, rows, floor in zip(around, twins, floors, strict=True)
    ]
    sharpest = MAX_SHARPNESS * math.log(16) / width**2
    bend = _bend([scan.rt for scan in around], levels).clip(0, sharpest)
    is_ion = (twins != NONE).sum(axis=0) >= 2
    for scan in weak:
        since, until = scan.rt - before.rt, after.rt - scan.rt
        line = (until * levels[1] + since * levels[2]) / (since + until)
        intensity = np.exp(line + bend * since * until)
        survivor = _twins(ions, scan, statistics)
        rows = np.flatnonzero(is_ion & (survivor != NONE))
        if len(rows) >= MIN_SURVIVORS:
            measured = scan.intensity[survivor[rows]]
            intensity[rows] = measured * np.median(intensity[rows] / measured)
        filled = replace(scan, mz=ions.mz, intensity=intensity.astype("f4"), mobility=ions.mobility)
        yield _selected(filled, np.flatnonzero(is_ion & (intensity >= min(floors))))


def _bend(rt: Sequence[float], levels: Sequence[FloatArray]) -> FloatArray:
    """Minus the square's coefficient in a parabola with the slopes of the first and last pair."""
    slopes = [(levels[n + 1] - levels[n]) / max(rt[n + 1] - rt[n], 1e-9) for n in (0, 2)]
    return np.asarray((slopes[0] - slopes[1]) / (rt[2] + rt[3] - rt[0] - rt[1]))


def _twins(ions: Spectrum, scan: Spectrum, statistics: RunStatistics) -> IntArray:
    """For each of `ions` the highest peak of `scan` at its m/z and mobility, or NONE."""
    ion, peak = pairs_within(ions.mz, scan.mz, ions.mz * statistics.tolerance_ppm * 1e-6)
    if ions.mobility is not None and scan.mobility is not None:
        is_near = abs(ions.mobility[ion, 0] - scan.mobility[peak, 0]) <= statistics.mobility_reach
        ion, peak = ion[is_near], peak[is_near]
    order, twins = np.argsort(scan.intensity[peak], kind="stable"), np.full(len(ions.mz), NONE)
    twins[ion[order]] = peak[order]
    return twins


def _selected(scan: Spectrum, rows: IntArray) -> Spectrum:
    mobility = None if scan.mobility is None else scan.mobility[rows]
    return replace(scan, mz=scan.mz[rows], intensity=scan.intensity[rows], mobility=mobility)


def _joined(one: Spectrum, other: Spectrum) -> Spectrum:
    names = ["mz", "intensity"] + ["mobility"] * (one.mobility is not None)
    columns: dict[str, Any] = {
        n: np.concatenate([getattr(one, n), getattr(other, n)]) for n in names
    }
    return _selected(replace(one, **columns), np.argsort(columns["mz"], kind="stable"))
