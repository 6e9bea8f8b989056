"""Finding spray dropouts, which are scans in which all ions fade at once, and bridging them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, nearest, pairs_within
from isoflow.spectra.maps.run_statistics import RunStatistics, scan_statistics
from isoflow.spectra.spectrum import NOISE_QUANTILE, Spectrum, in_memory

MAX_LEVEL = 0.25  # a dropout's intensity over that of the scans before and after it
USUAL_SCANS = 15
STRONG_SHARE = 0.1  # of a usual scan's peaks
MIN_STRONG_PEAKS = 3
MANY_STRONG_PEAKS = 30  # so many do not fade together by chance
MIN_RETURNING_SHARE = 0.25
SAME_PEAK = 20e-6
MAX_DEAD_SHARE = 0.25  # of a run; a shorter end without ions may be the column's wash
MAX_BRIDGED_WIDTHS = 2.0  # in a longer gap, whole peaks are lost
UNSEEN_LEVEL = 0.8  # of the noise level
MAX_SHARPNESS = 2.5  # over that of a Gaussian peak of the usual width
MIN_SURVIVORS = 5
NO_PEAK = -1


class Dropout(NamedTuple):
    start: float  # minutes; of the first and the last weak scan
    end: float
    is_bridged: bool


def bridge_dropouts(scans: Sequence[Spectrum]) -> tuple[list[Spectrum], list[Dropout]]:
    """The scans, which rise in time, with those of each short dropout interpolated."""
    bridged, stretches = list(scans), list(_weak_stretches(scans))
    if not stretches:
        return bridged, []
    weak = {number for stretch in stretches for number in range(*stretch)}
    sound = [scan for n, scan in enumerate(scans) if n not in weak]
    statistics, dropouts = scan_statistics(sound), []
    width = statistics.peak_width_min
    for start, stop in stretches:
        around = [n for n in (start - 2, start - 1, stop, stop + 1) if 0 <= n < len(scans)]
        sides = [scans[n] for n in around if n not in weak and scans[n].n_peaks]
        is_bridged = len(sides) == 4 and sides[2].rt - sides[1].rt <= MAX_BRIDGED_WIDTHS * width
        dropouts.append(Dropout(scans[start].rt, scans[stop - 1].rt, is_bridged))
        if is_bridged:
            bridged[start:stop] = _interpolated(scans[start:stop], sides, statistics, width)
    return bridged, dropouts


def _weak_stretches(scans: Sequence[Spectrum]) -> Iterator[tuple[int, int]]:
    usual_count = np.median([scan.n_peaks for scan in scans if scan.n_peaks])
    count = max(int(STRONG_SHARE * usual_count), MIN_STRONG_PEAKS)
    # Unlike the total ion current, the faintest of the strong peaks follows no single peptide.
    level = np.array([_faintest_of_strong(scan.intensity, count) for scan in scans])
    is_sound = np.ones(len(scans), bool)
    for start in map(int, 1 + np.flatnonzero(level[1:] < MAX_LEVEL * level[:-1])):
        if not is_sound[start]:
            continue
        # The fall after a burst of ions is no dropout.
        usual = median(level[:start][is_sound[:start]][-USUAL_SCANS:].tolist())
        is_back = level[start:] >= MAX_LEVEL * min(usual, level[start - 1])
        stop = start + int(is_back.argmax())
        is_long = scans[-1].rt - scans[start].rt > MAX_DEAD_SHARE * (scans[-1].rt - scans[0].rt)
        if is_long and count >= MANY_STRONG_PEAKS and not is_back.any():
            yield start, len(scans)
            return
        if stop == start:
            continue
        after = level[stop : stop + 2].max()  # the spray may return within a scan
        is_real = count >= MANY_STRONG_PEAKS
        is_real |= _returning_share(scans[start - 1], scans[stop], count) >= MIN_RETURNING_SHARE
        if is_real and median(level[start:stop].tolist()) < MAX_LEVEL * after:
            is_sound[start:stop] = False
            yield start, stop


def _faintest_of_strong(intensity: FloatArray, count: int) -> float:
    return float(np.partition(intensity, -count)[-count]) if len(intensity) >= count else 0.0


def _returning_share(before: Spectrum, after: Spectrum, count: int) -> float:
    mz = before.mz[np.argsort(before.intensity)[-count:]]
    return float(np.mean(abs(after.mz[nearest(after.mz, mz)] - mz) <= SAME_PEAK * mz))


def _interpolated(
    weak: Sequence[Spectrum], around: Sequence[Spectrum], statistics: RunStatistics, width: float
) -> Iterator[Spectrum]:
    """The weak scans, refilled by a Gaussian for each ion through two scans on either side.

    A peak that survives in a weak scan is scaled up instead. `width` is the FWHM in minutes.
    """
    _, before, after, _ = around = list(map(in_memory, around))
    is_new = _twins(after, before, statistics) == NO_PEAK
    ions = _joined(before, _selected(after, np.flatnonzero(is_new)))
    twins = np.array([_twins(ions, scan, statistics) for scan in around])
    floors = [float(np.quantile(scan.intensity, NOISE_QUANTILE)) for scan in around]
    levels = [
        np.log(np.where(rows == NO_PEAK, UNSEEN_LEVEL * floor, scan.intensity[rows]))
        for scan, rows, floor in zip(around, twins, floors, strict=True)
    ]
    sharpest = MAX_SHARPNESS * math.log(16) / width**2
    bend = _bend([scan.rt for scan in around], levels).clip(0, sharpest)
    is_ion = (twins != NO_PEAK).sum(axis=0) >= 2
    for scan in weak:
        since, until = scan.rt - before.rt, after.rt - scan.rt
        line = (until * levels[1] + since * levels[2]) / (since + until)
        intensity = np.exp(line + bend * since * until)
        survivor = _twins(ions, scan, statistics)
        rows = np.flatnonzero(is_ion & (survivor != NO_PEAK))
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
    """For each of `ions` the highest peak of `scan` at its m/z and mobility, or NO_PEAK."""
    ion, peak = pairs_within(ions.mz, scan.mz, ions.mz * statistics.tolerance_ppm * 1e-6)
    if ions.mobility is not None and scan.mobility is not None:
        is_near = abs(ions.mobility[ion, 0] - scan.mobility[peak, 0]) <= statistics.mobility_reach
        ion, peak = ion[is_near], peak[is_near]
    order, twins = np.argsort(scan.intensity[peak], kind="stable"), np.full(len(ions.mz), NO_PEAK)
    twins[ion[order]] = peak[order]
    return twins


def _selected(scan: Spectrum, rows: IntArray) -> Spectrum:
    mobility = None if scan.mobility is None else scan.mobility[rows]
    return replace(scan, mz=scan.mz[rows], intensity=scan.intensity[rows], mobility=mobility)


def _joined(one: Spectrum, other: Spectrum) -> Spectrum:
    names = ["mz", "intensity"] + ["mobility"] * (one.mobility is not None)
    columns: dict[str, Any] = {}
    for name in names:
        columns[name] = np.concatenate([getattr(one, name), getattr(other, name)])
    return _selected(replace(one, **columns), np.argsort(columns["mz"], kind="stable"))
