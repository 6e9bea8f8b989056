"""Spray dropouts: scans in which all ions fade at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, nearest
from isoflow.spectra.cleaning.interpolation import interpolated
from isoflow.spectra.maps.peakmap import scan_durations
from isoflow.spectra.maps.run_statistics import scan_statistics
from isoflow.spectra.spectrum import Spectrum

MAX_LEVEL = 0.25  # of the level before, and of that after
USUAL_SCANS = 15
STRONG_SHARE = 0.1  # of a usual scan's peaks
MIN_STRONG_PEAKS = 3
MANY_STRONG_PEAKS = 30  # so many do not fade together by chance
MIN_RETURNING_SHARE = 0.25
SAME_PEAK = 20e-6
MAX_DEAD_SHARE = 0.25  # of a run; a shorter end without ions may be the column's wash
MAX_BRIDGED_WIDTHS = 2.0  # in a longer gap, whole peaks are lost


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
    durations = scan_durations(np.array([scan.rt for scan in sound]))
    width = statistics.peak_width * float(np.median(durations))
    for start, stop in stretches:
        around = [n for n in (start - 2, start - 1, stop, stop + 1) if 0 <= n < len(scans)]
        sides = [scans[n] for n in around if n not in weak and scans[n].n_peaks]
        is_bridged = len(sides) == 4 and sides[2].rt - sides[1].rt <= MAX_BRIDGED_WIDTHS * width
        dropouts.append(Dropout(scans[start].rt, scans[stop - 1].rt, is_bridged))
        if is_bridged:
            bridged[start:stop] = interpolated(scans[start:stop], sides, statistics, width)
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
        usual = np.median(level[:start][is_sound[:start]][-USUAL_SCANS:])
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
        if is_real and np.median(level[start:stop]) < MAX_LEVEL * after:
            is_sound[start:stop] = False
            yield start, stop


def _faintest_of_strong(intensity: FloatArray, count: int) -> float:
    return float(np.partition(intensity, -count)[-count]) if len(intensity) >= count else 0.0


def _returning_share(before: Spectrum, after: Spectrum, count: int) -> float:
    mz = before.mz[np.argsort(before.intensity)[-count:]]
    return float(np.mean(abs(after.mz[nearest(after.mz, mz)] - mz) <= SAME_PEAK * mz))
