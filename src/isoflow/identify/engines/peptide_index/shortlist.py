"""For each precursor, the modified peptides and decoys that match the most peaks.

A precursor's shortlist depends on nothing but its own spectrum and the peptides of its mass, so it
is the same from any part of the index that holds those. A decoy is its target reversed between
the first and last residue, and is dropped if it equals a target, taking I for L.
"""

import math
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.core.simd import prefetch
from isoflow.identify.engines.peptide_index.index import (
    START_MASK,
    Index,
    bins_of,
    ends_of,
    needed_bits,
    span_of,
)
from isoflow.identify.engines.peptide_index.search_space import (
    NO_KIND,
    TERMINUS,
    SearchSpace,
)
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.masses import WATER

LENGTH, MIN_MATCHES = 50, 4  # as in Sage's own preliminary search
BINS_PER_TOLERANCE, FINEST_TOLERANCE, HEAVIEST_FRAGMENT = 8, 0.02, 8000  # the last two in daltons
READ_AHEAD = 16  # entries, whose residues lie all over the memory
HASH_FACTOR = 0x2545F4914F6CDD1D
# A placement has a field for each variable modification: its site, and its kind counted from 1.
KIND_BITS, FIELD_BITS = 6, 13
ISOLEUCINE, LEUCINE = b"IL"

# Minus the number of matches, the form's hash, 1 for a decoy, a bit for each of its isoleucines,
# the index's entry, and the placement.
Match = tuple[int, int, int, int, int, int]


class Spectra(NamedTuple):
    """Precursors with their peaks. All masses are neutral."""

    windows: FloatArray  # for each, the ranges of mass that its peptide may have
    peaks: FloatArray  # of all, end to end, and once for each charge that they may have
    reach: FloatArray  # how far from each peak a fragment may lie
    offsets: IntArray  # where each precursor's peaks start
    series: FloatArray  # pairs of series, as what they weigh more than the b and the y ions


class Shortlists(NamedTuple):
    """A row for each form of a peptide, by precursor. It may occur in several proteins."""

    precursor: IntArray
    is_decoy: BoolArray
    lengths: IntArray
    letters: IntArray  # ASCII codes
    shifts: FloatArray  # by site, the fixed ones included
    masses: FloatArray
    offsets: IntArray  # where each form's occurrences start
    starts: IntArray  # of each occurrence, among the search space's residues

    def sequence(self, form: int) -> str:
        return self.letters[form, : self.lengths[form]].tobytes().decode()

    def starts_of(self, form: int) -> IntArray:
        return self.starts[self.offsets[form] : self.offsets[form + 1]]


class _Scratch(NamedTuple):
    """Arrays by site that one peptide after another uses, and room for its placements."""

    ladder: FloatArray  # the mass up to each site, without variable modifications
    modified: FloatArray  # and with them
    kinds: IntArray
    letters: IntArray
    shifts: FloatArray
    placements: IntArray


class _PeakBins(NamedTuple):
    """One spectrum, as the number of peaks within reach of each bin of mass."""

    counts: IntArray
    per_dalton: float
    series: FloatArray


def shortlists(
    space: SearchSpace, index: Index, spectra: Spectra, tolerance: Tolerance
) -> Shortlists:
    """Peaks are matched by bins, and so a little more generously than `tolerance` allows."""
    per_dalton = BINS_PER_TOLERANCE / max(tolerance.daltons, FINEST_TOLERANCE)
    counts = np.zeros(2 ** math.ceil(math.log2(HEAVIEST_FRAGMENT * per_dalton)), np.uint8)
    sites = space.max_length + 2
    scratch = _Scratch(
        ladder=np.empty(sites),
        modified=np.empty(sites),
        kinds=np.empty(sites, np.int64),
        letters=np.empty(sites, np.uint8),
        shifts=np.empty(sites),
        placements=np.empty(2 * sites ** space.combinations.shape[1], np.int64),
    )
    bins = _PeakBins(counts, per_dalton, spectra.series)
    matches = _search(space, index, spectra, bins, scratch)
    precursor, _, is_decoy, _, entry, placement = matches
    firsts = np.flatnonzero(np.diff(matches[:4], prepend=-1).any(axis=0))
    letters, shifts = _spelled(space, entry[firsts], placement[firsts], is_decoy[firsts], scratch)
    unmodified = np.nan_to_num(space.sites.masses - space.sites.fixed)
    return Shortlists(
        precursor[firsts],
        is_decoy[firsts] > 0,
        np.count_nonzero(letters, axis=1),
        letters,
        shifts,
        WATER + unmodified[letters].sum(axis=1) + shifts.sum(axis=1),
        np.append(firsts, len(entry)),
        entry & START_MASK,
    )


@compiled
def _search(
    space: SearchSpace, index: Index, spectra: Spectra, bins: _PeakBins, scratch: _Scratch
) -> IntArray:
    """A column for each shortlisted `Match`, with the precursor in place of its first value."""
    found = []
    for precursor in range(len(spectra.windows)):
        _add_peaks(bins, spectra, precursor, 1)
        for match in _best_matches(space, index, spectra.windows[precursor], bins, scratch):
            found.append((precursor, *match[1:]))
        _add_peaks(bins, spectra, precursor, -1)
    columns = np.empty((6, len(found)), np.int64)
    for number, values in enumerate(found):
        for row in range(6):
            columns[row, number] = values[row]
    return columns


@compiled_in_place
def _add_peaks(bins: _PeakBins, spectra: Spectra, precursor: int, count: int) -> None:
    for peak in range(spectra.offsets[precursor], spectra.offsets[precursor + 1]):
        mass, reach = spectra.peaks[peak], spectra.reach[peak]
        first, last = int((mass - reach) * bins.per_dalton), int((mass + reach) * bins.per_dalton)
        for place in range(max(first, 0), min(last + 1, len(bins.counts))):
            bins.counts[place] += count


@compiled
def _best_matches(
    space: SearchSpace, index: Index, windows: FloatArray, bins: _PeakBins, scratch: _Scratch
) -> list[Match]:
    matches = [(0, 0, 0, 0, 0, 0) for _ in range(0)]  # which tells numba the type
    fewest, room = MIN_MATCHES, 4 * LENGTH
    for number in range(len(windows) * len(space.combinations)):
        window, row = divmod(number, len(space.combinations))
        shift, combination = space.combined_shifts[row], space.combinations[row]
        low, high = windows[window, 0] - shift, windows[window, 1] - shift
        first, stop = bins_of(low, high, len(index.offsets) - 1)
        needed, entries = needed_bits(combination), index.entries
        for at in range(index.offsets[first], index.offsets[stop]):
            entry, coming = entries[at], entries[min(at + READ_AHEAD, len(entries) - 1)]
            prefetch(space.residues, coming & START_MASK if coming & needed == needed else 0)
            if entry & needed != needed:
                continue
            length = _load(space, entry, scratch)
            if not low <= scratch.ladder[length + 1] + WATER <= high:
                continue
            begin, end = _place(space, entry, combination, scratch)
            for place in range(begin, end):
                placement = scratch.placements[place]
                counts = _count_matches(space, length, placement, bins, scratch)
                for is_decoy in range(2):
                    if counts[is_decoy] >= fewest:
                        _spell(space, entry, placement, is_decoy, scratch)
                        key, isoleucines = _hash(length, scratch)
                        count = counts[is_decoy]
                        matches.append((-count, key, is_decoy, isoleucines, entry, placement))
            if len(matches) > room:
                fewest, room = _keep_best(matches), 2 * len(matches)
    _keep_best(matches)
    return matches


@compiled
def _keep_best(matches: list[Match]) -> int:
    """Keep the occurrences of the best forms, and give the count that another must now reach.

    The hash breaks ties, so that neither the order of the proteins nor being a decoy does.
    """
    matches.sort()
    kept = forms = 0
    for match in matches:
        last = matches[kept - 1]
        is_alike = kept > 0 and match[1] == last[1]
        if is_alike and match[2] != last[2]:  # the decoy equals a target
            continue
        forms += not is_alike or match[3] != last[3]
        if forms > LENGTH:
            break
        matches[kept] = match
        kept += 1
    del matches[kept:]
    return -matches[-1][0] if forms >= LENGTH else MIN_MATCHES


@compiled_in_place
def _load(space: SearchSpace, entry: int, scratch: _Scratch) -> int:
    """Fill the `ladder` with a peptide's masses, and give its length."""
    start, stop = span_of(entry)
    at_n, at_c = ends_of(entry)
    scratch.ladder[0] = mass = space.sites.fixed_at_ends[0, at_n]
    for place in range(start, stop):
        mass += space.sites.masses[space.residues[place]]
        scratch.ladder[place - start + 1] = mass
    scratch.ladder[stop - start + 1] = mass + space.sites.fixed_at_ends[1, at_c]
    return stop - start


@compiled_in_place
def _last_modification(placement: int) -> tuple[int, int]:
    """Its site and its kind, which is NO_KIND if there is none."""
    field = placement & (1 << FIELD_BITS) - 1
    return field >> KIND_BITS, (field & (1 << KIND_BITS) - 1) - 1


@compiled_in_place
def _place(
    space: SearchSpace, entry: int, combination: IntArray, scratch: _Scratch
) -> tuple[int, int]:
    """List every way to put these kinds on a peptide, and give their range in `placements`."""
    placements, begin, end = scratch.placements, 0, 1
    placements[0] = 0
    if combination[0] == NO_KIND:
        return begin, end
    sites = _find_sites(space, entry, scratch.kinds)
    for kind in combination:
        if kind == NO_KIND:
            break
        added = end
        for place in range(begin, end):
            placement = placements[place]
            last_site, last_kind = _last_modification(placement)
            for site in range(last_site + 1 if kind == last_kind else 0, sites):
                if scratch.kinds[site] >> kind & 1 and _is_free(placement, site):
                    placements[added] = placement << FIELD_BITS | site << KIND_BITS | kind + 1
                    added += 1
        begin, end = end, added
    return begin, end


@compiled_in_place
def _find_sites(space: SearchSpace, entry: int, kinds: IntArray) -> int:
    """Note the kinds that each site of a peptide may carry, and count the sites."""
    start, stop = span_of(entry)
    at_n, at_c = ends_of(entry)
    at_ends, length = space.sites.kinds_at_ends, stop - start
    for place in range(start, stop):
        kinds[place - start + 1] = space.sites.kinds[space.residues[place]]
    kinds[0], kinds[length + 1] = at_ends[0, at_n, TERMINUS], at_ends[1, at_c, TERMINUS]
    kinds[1] |= at_ends[0, at_n, space.residues[start]]
    kinds[length] |= at_ends[1, at_c, space.residues[stop - 1]]
    return length + 2


@compiled_in_place
def _is_free(placement: int, site: int) -> bool:
    while placement and _last_modification(placement)[0] != site:
        placement >>= FIELD_BITS
    return placement == 0


@compiled_in_place
def _count_matches(
    space: SearchSpace, length: int, placement: int, bins: _PeakBins, scratch: _Scratch
) -> tuple[int, int]:
    """How many peaks the loaded peptide matches with this placement, and how many its decoy."""
    ladder = scratch.ladder
    while placement:
        modified, kind = _last_modification(placement)
        for site in range(length + 2):
            scratch.modified[site] = ladder[site] + space.sites.shifts[kind] * (site >= modified)
        ladder, placement = scratch.modified, placement >> FIELD_BITS
    mass, mirror = ladder[length + 1] + WATER, ladder[1] + ladder[length - 1]
    target = decoy = 0
    for pair in range(len(bins.series)):
        n_terminal, c_terminal = bins.series[pair, 0], bins.series[pair, 1] + mass
        for site in range(1, length):
            prefix, reversed_prefix = ladder[site], mirror - ladder[site]
            target += _peaks_at(bins, n_terminal + prefix) + _peaks_at(bins, c_terminal - prefix)
            decoy += _peaks_at(bins, n_terminal + reversed_prefix)
            decoy += _peaks_at(bins, c_terminal - reversed_prefix)
    return target, decoy


@compiled_in_place
def _peaks_at(bins: _PeakBins, mass: float) -> int:
    # The mask is a cheap way to stay within the bins, whose number is a power of two.
    place = np.uint64(int(mass * bins.per_dalton) & len(bins.counts) - 1)
    return np.int64(bins.counts[place])  # type: ignore[return-value]


@compiled_in_place
def _spell(space: SearchSpace, entry: int, placement: int, is_decoy: int, scratch: _Scratch) -> int:
    """Fill `letters` and `shifts` with a form of a peptide, and give its length."""
    start, stop = span_of(entry)
    at_n, at_c = ends_of(entry)
    letters, shifts, sites, length = scratch.letters, scratch.shifts, space.sites, stop - start
    for site in range(1, length + 1):
        letters[site] = space.residues[start + site - 1]
        shifts[site] = sites.fixed[letters[site]]
    letters[0] = letters[length + 1] = TERMINUS
    shifts[0], shifts[length + 1] = sites.fixed_at_ends[0, at_n], sites.fixed_at_ends[1, at_c]
    while placement:
        site, kind = _last_modification(placement)
        shifts[site] += sites.shifts[kind]
        placement >>= FIELD_BITS
    for site in range(2, length // 2 + 1 if is_decoy else 0):
        other = length + 1 - site
        letters[site], letters[other] = letters[other], letters[site]
        shifts[site], shifts[other] = shifts[other], shifts[site]
    return length


@compiled_in_place
def _hash(length: int, scratch: _Scratch) -> tuple[int, int]:
    """That of the form that was last spelled, with L for I, and a bit for each I."""
    key = isoleucines = 0
    for site in range(length + 2):
        letter = scratch.letters[site]
        if letter == ISOLEUCINE:
            letter, isoleucines = LEUCINE, isoleucines | 1 << site
        key = (key ^ int(scratch.shifts[site] * 1e4) << 8 ^ letter) * HASH_FACTOR
        key ^= key >> 29 & (1 << 35) - 1
    return key, isoleucines


@compiled
def _spelled(
    space: SearchSpace, entry: IntArray, placement: IntArray, is_decoy: IntArray, scratch: _Scratch
) -> tuple[IntArray, FloatArray]:
    """A row of letters and one of shifts for each form, filled up with 0."""
    letters = np.zeros((len(entry), space.max_length), np.uint8)
    shifts = np.zeros((len(entry), space.max_length + 2))
    for form in range(len(entry)):
        length = _spell(space, entry[form], placement[form], is_decoy[form], scratch)
        for site in range(length + 2):
            shifts[form, site] = scratch.shifts[site]
        for site in range(length):
            letters[form, site] = scratch.letters[site + 1]
    return letters, shifts
