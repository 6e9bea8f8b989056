"""Whole MS1 scans from those that each cover a part of the m/z range: segments, SIM and BoxCar.

A cycle becomes one scan, at the mean time of the windows that span the range. An overlap of two
segments is cut in its middle. A window within a wider one adds the peaks that the wider one lacks,
scaled by the median ratio of those that they share. A window that repeats in a cycle counts once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, nearest
from isoflow.spectra.spectrum import Keep, ScanWindows, Spectrum, in_memory

SAME_SHARE = 0.8  # of their joint width, for two scans to be of one kind
OTHER_SHARE = 0.3  # below which they cover different ranges
NESTED_SHARE = 0.95
MIN_COMPARED_SCANS = 10
LONGEST_CYCLE = 64  # scans
SAME_PEAK = 30e-6
MIN_SHARED_PEAKS = 5
SAME_BOUND = 0.01  # m/z; a window that ends so near the outer peaks was made from them
MIN_PEAKS_FOR_RANGE = 5
Part = tuple[float, float, Spectrum]  # one window of a scan


def whole_scans(scans: Sequence[Spectrum], keep: Keep = in_memory) -> list[Spectrum]:
    """A scan for each cycle of windows, so that a window that lacks an m/z is no gap there."""
    scans = sorted(scans, key=lambda scan: scan.rt)
    if len({scan.windows for scan in scans}) == 1 or not all(map(states_windows, scans)):
        return scans
    return [keep(_stitched(*cycle)) for cycle in _cycles(scans)]


def seem_segmented(scans: Sequence[Spectrum]) -> bool:
    """Whether most scans' peaks lie in another range than those of the scan before."""
    ranges = [scan.mz_range for scan in scans if scan.n_peaks >= MIN_PEAKS_FOR_RANGE]
    if len(ranges) <= MIN_COMPARED_SCANS:
        return False
    low, high = np.array(ranges).T
    shared = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1])
    joint = np.maximum(high[1:], high[:-1]) - np.minimum(low[1:], low[:-1])
    return bool(np.mean(shared < OTHER_SHARE * joint) > 0.5)


def states_windows(scan: Spectrum) -> bool:
    """Whether the scan's windows are real. Some converters give the range of its peaks instead."""
    if not scan.windows or scan.has_mobility:
        return False
    low, high = scan.mz_range
    return max(abs(low - scan.windows[0][0]), abs(high - scan.windows[-1][1])) > SAME_BOUND


def _cycles(scans: list[Spectrum]) -> Iterator[tuple[list[Spectrum], list[Spectrum]]]:
    """The scans that together span the range, and those that look again at a part of it."""
    main: list[Spectrum] = []
    nested: list[Spectrum] = []
    start, length = 0, 0  # of this cycle, and of the one before
    for number, scan in enumerate(scans):
        wider = [other.windows for other in main if _is_nested(scan.windows, other.windows)]
        # A method may also go over to a narrower range for good.
        ahead = scans[number : number + LONGEST_CYCLE]
        if wider and (len(scans) - start <= length or any(s.windows in wider for s in ahead)):
            if all(other.windows != scan.windows for other in nested):
                nested.append(scan)
        elif any(_likeness(scan.windows, other.windows) >= SAME_SHARE for other in main):
            yield main, nested
            main, nested, start, length = [scan], [], number, number - start
        else:
            main.append(scan)
    yield main, nested


def _width(windows: ScanWindows) -> float:
    return sum(high - low for low, high in windows)


def _shared_width(one: ScanWindows, other: ScanWindows) -> float:
    return sum(max(min(b, d) - max(a, c), 0) for a, b in one for c, d in other)


def _likeness(one: ScanWindows, other: ScanWindows) -> float:
    shared = _shared_width(one, other)
    return shared / max(_width(one) + _width(other) - shared, 1e-9)


def _is_nested(inner: ScanWindows, outer: ScanWindows) -> bool:
    is_inside = _shared_width(inner, outer) >= NESTED_SHARE * _width(inner)
    return is_inside and _likeness(inner, outer) < SAME_SHARE


def _stitched(main: list[Spectrum], nested: list[Spectrum]) -> Spectrum:
    """One scan from a cycle. The widest windows give its peaks; narrower ones add faint ones."""
    if len(main) + len(nested) == 1:
        return main[0]
    parts = [(low, high, scan) for scan in main + nested for low, high in scan.windows]
    outer, parts = _split_off_outer(parts)
    mz, intensity = map(np.concatenate, zip(*_side_by_side(outer), strict=True))
    while parts:
        outer, parts = _split_off_outer(parts)
        added = [_missing_peaks(mz, intensity, *peaks) for peaks in _side_by_side(outer)]
        mz, intensity = map(np.concatenate, zip((mz, intensity), *added, strict=True))
        order = np.argsort(mz, kind="stable")
        mz, intensity = mz[order], intensity[order]
    windows = tuple(sorted(window for scan in main for window in scan.windows))
    rt = fmean(scan.rt for scan in main)
    return replace(main[0], rt=rt, mz=mz, intensity=intensity, windows=windows)


def _split_off_outer(parts: list[Part]) -> tuple[list[Part], list[Part]]:
    """The windows that lie in no other, in order of m/z, and the rest."""
    outer: list[Part] = []
    inner: list[Part] = []
    for part in sorted(parts, key=lambda part: (part[0], -part[1])):
        (inner if outer and part[1] <= outer[-1][1] else outer).append(part)
    return outer, inner


def _side_by_side(parts: list[Part]) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Each window's peaks. An overlap is cut in its middle, since edges transmit fewer ions."""
    for number, (low, high, scan) in enumerate(parts):
        if number > 0:
            low = max(low, (low + parts[number - 1][1]) / 2)
        if number + 1 < len(parts):
            high = min(high, (high + parts[number + 1][0]) / 2)
        rows = slice(*np.searchsorted(scan.mz, [low, high]))
        yield scan.mz[rows], scan.intensity[rows]


def _missing_peaks(
    known_mz: FloatArray, known_intensity: FloatArray, mz: FloatArray, intensity: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The peaks that are not among the known ones, on the scale of those that are."""
    if len(known_mz) == 0:
        return mz, intensity
    twin = nearest(known_mz, mz)
    is_known: BoolArray = abs(known_mz[twin] - mz) <= SAME_PEAK * mz
    ratios = known_intensity[twin[is_known]] / intensity[is_known]
    scale = np.median(ratios) if len(ratios) >= MIN_SHARED_PEAKS else np.float32(1)
    return mz[~is_known], intensity[~is_known] * scale
