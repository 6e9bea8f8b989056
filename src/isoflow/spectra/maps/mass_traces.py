"""Mass traces: one ion's centroids followed over scans, and cut into elution peaks."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.spectra.maps.peakmap import PeakArrays, PeakMap, mobility_of

VALLEY_DEPTH = 0.5  # a valley is at most this share of the lower apex beside it
MZ_MEMORY = 0.7  # weight that a trace's m/z keeps from scan to scan, so that it follows drift
GAP_COST = 0.25  # of each skipped scan, where an m/z error of the whole tolerance costs 1


class MassTraces(NamedTuple):
    """Mass trace i is made of the peaks points[offsets[i]:offsets[i + 1]] of its map."""

    points: IntArray
    offsets: IntArray
    mz: FloatArray
    first: IntArray  # scans, inclusive
    apex: IntArray
    last: IntArray
    apex_peak: IntArray
    height: FloatArray
    width: FloatArray  # area over height, in scans: close to the FWHM


def find_mass_traces(
    peaks: PeakMap, tolerance_ppm: float, peak_width: float, mobility_reach: float = np.inf
) -> MassTraces:
    """Put every peak in one mass trace, within `tolerance_ppm` and `mobility_reach` in 1/K0.

    Gaps and smoothing scale with `peak_width`, the run's usual FWHM in scans.
    """
    max_gap = max(2, round(peak_width / 4))
    successor = _link(peaks.arrays, tolerance_ppm * 1e-6, mobility_reach, max_gap)
    points, offsets, smooth = _cut(successor, peaks.intensity, len(peaks.rt), round(peak_width / 4))
    scans = np.repeat(np.arange(len(peaks.rt), dtype=np.int32), np.diff(peaks.offsets))
    return _summarise(points, offsets, smooth, scans, peaks.arrays)


def trace_mobilities(peaks: PeakMap, traces: MassTraces) -> FloatArray:
    """Two rows: each mass trace's 1/K0 and its spread, weighted by the squared intensity."""
    if not peaks.has_mobility:
        return np.zeros((2, len(traces.mz)), np.float32)
    weight, starts = peaks.intensity[traces.points].astype(float) ** 2, traces.offsets[:-1]
    sums = np.add.reduceat(weight * peaks.mobility[traces.points].T, starts, axis=1)
    return np.asarray(sums / np.add.reduceat(weight, starts), np.float32)


@compiled
def _link(peaks: PeakArrays, tolerance: float, mobility_reach: float, max_gap: int) -> IntArray:
    """For each peak the next one of its chain, or -1."""
    offsets, mz, intensity, mobility = peaks
    successor = np.full(len(mz), -1, np.int32)
    most_peaks = 0
    for scan in range(len(offsets) - 1):
        most_peaks = max(most_peaks, offsets[scan + 1] - offsets[scan])
    capacity = most_peaks * (max_gap + 2) + 1
    # The chains that can still grow, by m/z. Each scan merges one copy into the other.
    centre, new_centre = np.empty(capacity), np.empty(capacity)
    weight, new_weight = np.empty(capacity), np.empty(capacity)
    tail, new_tail = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    gap, new_gap = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    best_cost, chain_of = np.empty(capacity), np.empty(capacity, np.int32)
    n_open = 0
    for scan in range(len(offsets) - 1):
        start, stop = offsets[scan], offsets[scan + 1]
        centre[n_open] = np.inf
        low = 0
        for peak in range(start, stop):
            reach = mz[peak] * tolerance
            while centre[low] < mz[peak] - reach:
                low += 1
            chosen, chosen_cost, chain = -1, np.inf, low
            while centre[chain] <= mz[peak] + reach:
                before, now = intensity[tail[chain]], intensity[peak]
                cost = abs(centre[chain] - mz[peak]) / reach + GAP_COST * gap[chain]
                cost -= min(before, now) / max(before, now)
                drift = abs(mobility_of(mobility, tail[chain]) - mobility_of(mobility, peak))
                cost += drift / mobility_reach if drift <= mobility_reach else np.inf
                is_free = successor[tail[chain]] < 0 or cost < best_cost[chain]
                if is_free and cost < chosen_cost:
                    chosen, chosen_cost = chain, cost
                chain += 1
            chain_of[peak - start] = chosen
            if chosen >= 0:
                if successor[tail[chosen]] >= 0:
                    chain_of[successor[tail[chosen]] - start] = -1
                successor[tail[chosen]], best_cost[chosen] = peak, chosen_cost

        count, chain = 0, 0
        for peak in range(start, stop + 1):
            mean_mz, total = np.inf, 0.0
            if peak < stop:
                mean_mz, total = mz[peak], float(intensity[peak])
                joined = chain_of[peak - start]
                if joined >= 0:
                    total += MZ_MEMORY * weight[joined]
                    mean_mz = centre[joined] + (mean_mz - centre[joined]) * intensity[peak] / total
            while centre[chain] < mean_mz:
                if successor[tail[chain]] < 0 and gap[chain] < max_gap:
                    new_centre[count], new_weight[count] = centre[chain], weight[chain]
                    new_tail[count], new_gap[count] = tail[chain], gap[chain] + 1
                    count += 1
                chain += 1
            if peak < stop:
                new_centre[count], new_weight[count] = mean_mz, total
                new_tail[count], new_gap[count] = peak, 0
                count += 1
        n_open = count
        centre, new_centre, weight, new_weight = new_centre, centre, new_weight, weight
        tail, new_tail, gap, new_gap = new_tail, tail, new_gap, gap
    return successor


@compiled
def _cut(
    successor: IntArray, intensity: FloatArray, n_scans: int, smoothing: int
) -> tuple[IntArray, IntArray, FloatArray]:
    """Lay the chains end to end, smooth them, and start a trace at each head and each valley."""
    points = np.empty(len(successor), np.int32)
    offsets = np.empty(len(successor) + 1, np.int32)
    smooth = np.empty(len(successor), np.float32)
    is_placed = np.zeros(len(successor), np.bool_)
    profile = np.empty(n_scans, np.float32)
    start, n_traces = 0, 0
    for head in range(len(successor)):
        if is_placed[head]:
            continue
        length, peak = 0, head
        while peak >= 0:
            points[start + length], profile[length], is_placed[peak] = peak, intensity[peak], True
            length += 1
            peak = successor[peak]
        offsets[n_traces] = start
        n_traces += 1
        highest, valley, valley_at = 0.0, 0.0, 0
        for step in range(length):
            total, weights = 0.0, 0.0
            for near in range(max(0, step - smoothing), min(length, step + smoothing + 1)):
                weight = smoothing + 1 - abs(near - step)
                total += weight * profile[near]
                weights += weight
            smooth[start + step] = level = total / weights
            if valley < VALLEY_DEPTH * min(highest, level):
                offsets[n_traces] = start + valley_at
                n_traces += 1
                highest = 0.0
            if level > highest or level < valley:
                highest, valley, valley_at = max(highest, level), level, step
        start += length
    offsets[n_traces] = start
    return points, offsets[: n_traces + 1], smooth


@compiled
def _summarise(
    points: IntArray, offsets: IntArray, smooth: FloatArray, scans: IntArray, peaks: PeakArrays
) -> MassTraces:
    _, mz, intensity, _ = peaks
    count = len(offsets) - 1
    centre = np.empty(count)
    first, last = np.empty(count, np.int32), np.empty(count, np.int32)
    apex, apex_peak = np.empty(count, np.int32), np.empty(count, np.int32)
    height, width = np.empty(count, np.float32), np.empty(count, np.float32)
    for trace in range(count):
        start, stop = offsets[trace], offsets[trace + 1]
        area, moment = 0.0, 0.0
        top = start
        for step in range(start, stop):
            area += intensity[points[step]]
            moment += intensity[points[step]] * mz[points[step]]
            if smooth[step] > smooth[top]:
                top = step
        centre[trace] = moment / area
        first[trace], last[trace] = scans[points[start]], scans[points[stop - 1]]
        apex[trace], apex_peak[trace] = scans[points[top]], points[top]
        height[trace] = max(smooth[top], intensity[points[top]])
        width[trace] = area / height[trace]
    return MassTraces(points, offsets, centre, first, apex, last, apex_peak, height, width)
