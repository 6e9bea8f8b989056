"""Mass traces: one ion's centroids followed over scans, and cut into elution peaks."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import CPU, Processor
from isoflow.spectra.maps.peakmap import PeakArrays, PeakMap
from isoflow.spectra.maps.trace_links import (
    LinkRules,
    Links,
    Regions,
    is_first_peak,
    link_peaks,
    next_peak,
)

VALLEY_DEPTH = 0.5  # a valley is at most this share of the lower apex beside it


class PlacedMap(NamedTuple):
    """A map whose peaks are on a processor."""

    source: PeakMap
    processor: Processor
    arrays: PeakArrays
    scans: IntArray  # each peak's

    @classmethod
    def of(cls, peaks: PeakMap, processor: Processor = CPU) -> "PlacedMap":
        arrays, scans = processor.put(peaks.arrays), processor.empty(peaks.n_peaks, np.int32)
        processor.run(_number_scans, len(peaks.rt), arrays[0], scans)
        return cls(peaks, processor, arrays, scans)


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
    mobility: FloatArray  # 1/K0, weighted by the squared intensity; 0 without ion mobility
    mobility_spread: FloatArray


def find_mass_traces(
    peaks: PeakMap | PlacedMap,
    tolerance_ppm: float,
    peak_width: float,
    mobility_reach: float = np.inf,
) -> MassTraces:
    """Put every peak in one mass trace, within `tolerance_ppm` and `mobility_reach` in 1/K0.

    Gaps and smoothing scale with `peak_width`, the run's usual FWHM in scans.
    """
    source, processor, arrays, scans = PlacedMap.of(peaks) if isinstance(peaks, PeakMap) else peaks
    n_peaks, smoothing = source.n_peaks, round(peak_width / 4)
    rules = LinkRules(tolerance_ppm * 1e-6, mobility_reach, max(2, smoothing))
    links = link_peaks(arrays, Regions.of(source, processor.is_card), rules, processor)

    ends, points = processor.empty(n_peaks, np.int32), processor.empty(n_peaks, np.int32)
    processor.run(_measure_chains, n_peaks, links, ends)
    processor.cumulate(ends)
    smooth, is_start = processor.empty(n_peaks, np.float32), processor.zeros(n_peaks + 1, bool)
    processor.run(_cut, n_peaks, links, ends, arrays[2], smoothing, points, smooth, is_start)
    offsets = processor.flatnonzero(is_start) if n_peaks else processor.zeros(1, np.int64)

    count, kinds = len(offsets) - 1, ("f8", "i4", "i4", "i4", "i4", "f4", "f4", "f4", "f4")
    traces = MassTraces(points, offsets, *(processor.empty(count, kind) for kind in kinds))
    processor.run(_summarise, count, arrays, scans, smooth, traces)
    return traces


@compiled_in_place
def _number_scans(start: int, stop: int, offsets: IntArray, scans: IntArray) -> None:
    for scan in range(start, stop):
        scans[offsets[scan] : offsets[scan + 1]] = scan


@compiled_in_place
def _measure_chains(start: int, stop: int, links: Links, lengths: IntArray) -> None:
    """The length of the chain that starts at each peak, or 0."""
    for head in range(max(start, 0), stop):
        length, peak = 0, head if is_first_peak(links, head) else -1
        while peak >= 0:
            length, peak = length + 1, next_peak(links, peak)
        lengths[head] = length


@compiled_in_place
def _cut(
    start: int,
    stop: int,
    links: Links,
    ends: IntArray,
    intensity: FloatArray,
    smoothing: int,
    points: IntArray,
    smooth: FloatArray,
    is_start: IntArray,
) -> None:
    """Lay the chains end to end, smooth them, and start a trace at each head and each valley."""
    for head in range(max(start, 0), stop):
        first, end, peak = max(ends[head - 1], 0) if head else 0, ends[head], head
        if first == end:
            continue
        for step in range(first, end):
            points[step], peak = peak, links.successor[np.uint64(peak)]
        is_start[first] = is_start[end] = True
        highest, valley, valley_at = 0.0, 0.0, 0
        for step in range(first, end):
            total, weights = 0.0, 0.0
            for near in range(max(first, step - smoothing), min(end, step + smoothing + 1)):
                weight = smoothing + 1 - abs(near - step)
                total += weight * intensity[np.uint64(points[near])]
                weights += weight
            smooth[step] = level = total / weights
            if valley < VALLEY_DEPTH * min(highest, level):
                is_start[valley_at], highest = True, 0.0
            if level > highest or level < valley:
                highest, valley, valley_at = max(highest, level), level, step


@compiled_in_place
def _summarise(
    start: int, stop: int, peaks: PeakArrays, scans: IntArray, smooth: FloatArray, out: MassTraces
) -> None:
    (_, mz, intensity, mobility), points = peaks, out.points
    for trace in range(max(start, 0), stop):
        first, end = max(out.offsets[trace], 0), max(out.offsets[trace + 1], 1)
        area, moment, top = 0.0, 0.0, first
        for step in range(first, end):
            peak = np.uint64(points[step])
            area += intensity[peak]
            moment += intensity[peak] * mz[peak]
            if smooth[step] > smooth[top]:
                top = step
        out.mz[trace] = moment / area
        out.first[trace], out.last[trace] = scans[points[first]], scans[points[end - 1]]
        out.apex[trace], out.apex_peak[trace] = scans[points[top]], points[top]
        out.height[trace] = max(smooth[top], intensity[points[top]])
        out.width[trace] = area / out.height[trace]
        inv_k0, spread, total = 0.0, 0.0, 0.0
        for peak in points[first : end if len(mobility) else first]:
            weight = np.float64(intensity[peak]) ** 2
            inv_k0, spread = (
                inv_k0 + weight * mobility[peak, 0],
                spread + weight * mobility[peak, 1],
            )
            total += weight
        out.mobility[trace] = inv_k0 / total if total else 0
        out.mobility_spread[trace] = spread / total if total else 0
