"""Linking each centroid to the next one of its ion, which makes chains of them.

Linking goes scan by scan. The CPU takes a whole map in one go, and a card takes thousands of small
regions at once, each with a margin in which its chains settle as they would in the whole.
"""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.core.processor import Processor
from isoflow.spectra.maps.peakmap import PeakArrays, PeakMap, first_at_least, mobility_of

MZ_MEMORY = 0.7  # weight that a chain's m/z keeps from scan to scan, so that it follows drift
GAP_COST = 0.25  # of each skipped scan, where an m/z error of the whole tolerance costs 1
REGION_MZ, REGION_SCANS = 1.0, 256
MARGIN_TOLERANCES = 8
MARGIN_SCANS = 64  # after which a chain's m/z keeps a ten-billionth of its weight
NO_PEAK = -1


class LinkRules(NamedTuple):
    tolerance: float  # relative to the m/z
    mobility_reach: float
    max_gap: int  # in scans


class Regions(NamedTuple):
    """A grid over a map."""

    low: float
    width: float  # in m/z
    columns: int
    scans: int  # in each row
    total: int

    @classmethod
    def of(cls, peaks: PeakMap, is_fine: bool) -> "Regions":
        low, high = peaks.mz_range
        if not is_fine:
            return cls(low, high - low + 1, 1, len(peaks.rt), 1)
        columns, rows = int((high - low) / REGION_MZ) + 1, -(-len(peaks.rt) // REGION_SCANS)
        return cls(low, REGION_MZ, columns, REGION_SCANS, rows * columns)


class Links(NamedTuple):
    """Each peak's neighbours in its chain, or NO_PEAK. Read them with the functions below."""

    successor: IntArray
    predecessor: IntArray


def link_peaks(
    peaks: PeakArrays, regions: Regions, rules: LinkRules, processor: Processor
) -> Links:
    starts = processor.zeros(regions.total + 1, np.int64)
    processor.run(_count_chains, regions.total, peaks, regions, rules, starts[1:])
    room = processor.cumulate(starts)
    links = Links(*(processor.empty(len(peaks[1]), np.int32) for _ in Links._fields))
    scratch = processor.empty((5, room), np.float64), processor.empty((6, room), np.int32)
    processor.run(_link, regions.total, peaks, regions, rules, starts, *scratch, links)
    return links


@compiled_in_place
def next_peak(links: Links, peak: int) -> int:
    """The peak after this one, or NO_PEAK. A link counts if the regions of both its ends agree."""
    other = int(links.successor[peak])
    return other if other >= 0 and links.predecessor[np.uint64(other)] == peak else NO_PEAK


@compiled_in_place
def is_first_peak(links: Links, peak: int) -> bool:
    other = links.predecessor[peak]
    return bool(other < 0 or links.successor[np.uint64(other)] != peak)


@compiled_in_place
def _bounds(regions: Regions, region: int, n_scans: int) -> tuple[float, float, int, int]:
    column, first = region % regions.columns, region // regions.columns * regions.scans
    low, high = regions.low + column * regions.width, regions.low + (column + 1) * regions.width
    return low, high, first, min(first + regions.scans, n_scans)


@compiled_in_place
def _scans_seen(first: int, stop: int, n_scans: int, rules: LinkRules) -> tuple[int, int]:
    return max(first - MARGIN_SCANS - rules.max_gap, 0), min(stop + rules.max_gap + 1, n_scans)


@compiled_in_place
def _peaks_seen(
    peaks: PeakArrays, scan: int, low: float, high: float, rules: LinkRules
) -> tuple[int, int]:
    offsets, mz, _, _ = peaks
    start, stop, margin = (
        offsets[scan],
        offsets[scan + 1],
        MARGIN_TOLERANCES * rules.tolerance * high,
    )
    if start < stop and (mz[start] < low - margin or mz[stop - 1] >= high + margin):
        start = first_at_least(mz, start, stop, low - margin)
        stop = first_at_least(mz, start, stop, high + margin)
    return start, stop


@compiled_in_place
def _count_chains(
    start: int, stop: int, peaks: PeakArrays, regions: Regions, rules: LinkRules, out: IntArray
) -> None:
    """The most chains that can be open at once in each region, and one to mark their end."""
    n_scans = len(peaks[0]) - 1
    for region in range(start, stop):
        low, high, first, end = _bounds(regions, region, n_scans)
        most = 0
        for scan in range(*_scans_seen(first, end, n_scans, rules)):
            first_peak, end_peak = _peaks_seen(peaks, scan, low, high, rules)
            most = max(most, end_peak - first_peak)
        out[region] = most * (rules.max_gap + 1) + 1


class OpenChains(NamedTuple):
    """The chains that can still grow, by m/z."""

    centre: FloatArray
    weight: FloatArray
    tail: IntArray
    gap: IntArray


class Claims(NamedTuple):
    """How one scan's peaks are matched to the open chains."""

    peak_of: IntArray  # for each chain, as is the cost
    cost: FloatArray
    chain_of: IntArray  # for each of the scan's peaks


@compiled_in_place
def _link(
    start: int,
    stop: int,
    peaks: PeakArrays,
    regions: Regions,
    rules: LinkRules,
    starts: IntArray,
    reals: FloatArray,
    wholes: IntArray,
    links: Links,
) -> None:
    offsets, mz, _, _ = peaks
    n_scans = len(offsets) - 1
    for region in range(start, stop):
        low, high, first, end = _bounds(regions, region, n_scans)
        at = starts[region]
        chains = OpenChains(reals[0, at:], reals[1, at:], wholes[0, at:], wholes[1, at:])
        merged = OpenChains(reals[2, at:], reals[3, at:], wholes[2, at:], wholes[3, at:])
        claims = Claims(wholes[4, at:], reals[4, at:], wholes[5, at:])
        n_open = 0
        for scan in range(*_scans_seen(first, end, n_scans, rules)):
            seen = _peaks_seen(peaks, scan, low, high, rules)
            _claim(peaks, seen, rules, chains, n_open, claims)
            for peak in range(*seen):
                chain = claims.chain_of[np.uint64(peak - seen[0])]
                tail = chains.tail[chain] if chain >= 0 else NO_PEAK
                if first <= scan < end and low <= mz[peak] < high:
                    links.predecessor[peak], links.successor[peak] = tail, NO_PEAK
                if offsets[first] <= tail < offsets[end] and low <= mz[tail] < high:
                    links.successor[tail] = peak
            n_open = _merge(peaks, seen, rules.max_gap, chains, claims, merged)
            chains, merged = merged, chains


@compiled_in_place
def _claim(
    peaks: PeakArrays,
    seen: tuple[int, int],
    rules: LinkRules,
    chains: OpenChains,
    n_open: int,
    claims: Claims,
) -> None:
    """Each peak takes its cheapest chain, unless an earlier one has that at a lower cost."""
    _, mz, intensity, mobility = peaks
    centre, low = chains.centre, 0
    centre[n_open] = np.inf
    for chain in range(n_open):
        claims.peak_of[chain] = NO_PEAK
    for place in range(seen[1] - seen[0]):
        peak = max(seen[0], 0) + place
        reach = mz[peak] * rules.tolerance
        while centre[low] < mz[peak] - reach:
            low += 1
        chosen, chosen_cost, chain = -1, np.inf, low
        while centre[chain] <= mz[peak] + reach:
            before, now = intensity[chains.tail[chain]], intensity[peak]
            cost = abs(centre[chain] - mz[peak]) / reach + GAP_COST * chains.gap[chain]
            cost -= min(before, now) / max(before, now)
            drift = abs(mobility_of(mobility, chains.tail[chain]) - mobility_of(mobility, peak))
            cost += drift / rules.mobility_reach if drift <= rules.mobility_reach else np.inf
            is_free = claims.peak_of[chain] < 0 or cost < claims.cost[chain]
            if is_free and cost < chosen_cost:
                chosen, chosen_cost = chain, cost
            chain += 1
        claims.chain_of[place] = chosen
        if chosen >= 0:
            if claims.peak_of[chosen] >= 0:
                claims.chain_of[claims.peak_of[chosen]] = -1
            claims.peak_of[chosen], claims.cost[chosen] = place, chosen_cost


@compiled_in_place
def _merge(
    peaks: PeakArrays,
    seen: tuple[int, int],
    max_gap: int,
    chains: OpenChains,
    claims: Claims,
    out: OpenChains,
) -> int:
    """The chains that are open after a scan: one for each peak, and those that may skip it."""
    _, mz, intensity, _ = peaks
    count, chain, n_peaks = 0, 0, seen[1] - seen[0]
    for place in range(n_peaks + 1):
        peak, mean_mz, total = max(seen[0], 0) + place, np.inf, 0.0
        if place < n_peaks:
            mean_mz, total = mz[peak], float(intensity[peak])
            joined = claims.chain_of[place]
            if joined >= 0:
                total += MZ_MEMORY * chains.weight[joined]
                shift = (mean_mz - chains.centre[joined]) * intensity[peak] / total
                mean_mz = chains.centre[joined] + shift
        while chains.centre[chain] < mean_mz:
            if claims.peak_of[chain] < 0 and chains.gap[chain] < max_gap:
                out.centre[count], out.weight[count] = chains.centre[chain], chains.weight[chain]
                out.tail[count], out.gap[count] = chains.tail[chain], chains.gap[chain] + 1
                count += 1
            chain += 1
        if place < n_peaks:
            out.centre[count], out.weight[count] = mean_mz, total
            out.tail[count], out.gap[count] = peak, 0
            count += 1
    return count
