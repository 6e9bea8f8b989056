"""The digest's unmodified peptides by mass, whole or in parts.

An entry stands for one occurrence of a peptide. From its lowest bit up it holds the peptide's
start among the residues, its length, whether it starts and ends its protein, and a tally of the
sites that it has for variable modifications. Entries are grouped into narrow bins of mass.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, offsets_of
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.identify.engines.peptide_index.search_space import (
    CUT,
    PROTEIN_END,
    PROTEIN_START,
    TERMINUS,
    SearchSpace,
)
from isoflow.identify.engines.settings import MAX_VARIABLE_MODIFICATIONS
from isoflow.peptides.masses import WATER

BINS_PER_DALTON = 256
ENTRY_BYTES = 8
LENGTH_BIT, ENDS_BIT, TALLY_BIT = 32, 38, 40
START_MASK, LENGTH_MASK = (1 << LENGTH_BIT) - 1, (1 << ENDS_BIT - LENGTH_BIT) - 1
# A tally has a byte each for the kinds with at least one, two and three sites.
TALLIED_KINDS = 8
LEFT_OUT = -1


class Index(NamedTuple):
    entries: IntArray
    offsets: IntArray  # where each bin starts


class Digest:
    """The peptides of a search space, which are counted at once and listed on demand."""

    def __init__(self, space: SearchSpace, max_mass: float) -> None:
        self.space = space
        bins = int((max_mass - space.combined_shifts.min()) * BINS_PER_DALTON) + 1
        self._by_mass = np.zeros(bins, np.int64)
        self._by_length = _digest(space, self._by_mass, np.empty(0, np.int64))
        self._whole: Index | None = None

    @property
    def index_bytes(self) -> int:
        return ENTRY_BYTES * int(self._by_mass.sum())

    def whole_index(self, max_bytes: int) -> Index | None:
        """It is built if it fits, and then kept."""
        if self._whole is None and self.index_bytes <= max_bytes:
            self._whole = self._index_of(np.ones(len(self._by_mass), bool))
        return self._whole

    def parts(self, windows: FloatArray, max_bytes: int) -> Iterator[tuple[slice, Index]]:
        """Successive precursors, each with an index of all peptides that may fit them.

        `windows` has each precursor's ranges of mass, and is best sorted. A part is rebuilt on each
        call, at the cost of one pass over the proteins. Let go of it before taking the next.
        """
        if whole := self.whole_index(max_bytes):
            yield slice(0, len(windows)), whole
            return
        first, shifts = 0, self.space.combined_shifts
        while first < len(windows):
            is_needed = np.zeros(len(self._by_mass), bool)
            room = max_bytes // ENTRY_BYTES
            count = _fill_part(windows[first:], shifts, self._by_mass, room, is_needed)
            yield slice(first, first + count), self._index_of(is_needed)
            first += count

    def forms(self) -> float:
        """About how many peptides there are, with their modified forms and decoys."""
        sites, residues = self.space.sites, self.space.residues
        sample = residues[:: len(residues) // 100_000 + 1]
        per_residue = np.bitwise_count(sites.kinds)[sample].mean()
        at_ends = np.bitwise_count(sites.kinds_at_ends[:, 0]).sum(axis=0)
        per_peptide = at_ends[TERMINUS] + at_ends[sample].mean()
        return 2 * sum(
            float(peptides) * math.comb(length, mods) * (per_residue + per_peptide / length) ** mods
            for length, peptides in enumerate(self._by_length[1:], 1)
            for mods in range(MAX_VARIABLE_MODIFICATIONS + 1)
        )

    def share_within(self, width: float) -> float:
        """The share of the peptides in a window of so many daltons around a typical one."""
        edges = np.arange(0, len(self._by_mass), math.ceil(width * BINS_PER_DALTON))
        shares = np.add.reduceat(self._by_mass, edges) / max(self._by_mass.sum(), 1)
        return float(shares @ shares)

    def _index_of(self, is_needed: BoolArray) -> Index:
        offsets = offsets_of(self._by_mass * is_needed)
        entries = np.empty(offsets[-1], np.int64)
        cursors = np.where(is_needed, offsets[:-1], LEFT_OUT)
        _digest(self.space, cursors[: np.flatnonzero(is_needed).max(initial=0) + 1], entries)
        return Index(entries, offsets)


@compiled_in_place
def span_of(entry: int) -> tuple[int, int]:
    """Where an entry's peptide starts and stops among the residues."""
    start = entry & START_MASK
    return start, start + (entry >> LENGTH_BIT & LENGTH_MASK)


@compiled_in_place
def ends_of(entry: int) -> tuple[int, int]:
    """1 for either end of an entry's peptide that is also its protein's, and otherwise 0."""
    return entry >> ENDS_BIT & 1, entry >> ENDS_BIT + 1 & 1


@compiled_in_place
def bins_of(low: float, high: float, bins: int) -> tuple[int, int]:
    """The first bin of a range of masses, and the one after its last."""
    first = min(max(int(low * BINS_PER_DALTON), 0), bins)
    return first, min(max(int(high * BINS_PER_DALTON) + 1, first), bins)


@compiled_in_place
def needed_bits(combination: IntArray) -> int:
    """The bits that an entry must have, if it is to carry these kinds of modification."""
    tally = 0
    for kind in combination:
        tally = _with_site(tally, 1 << kind if kind >= 0 else 0)
    return tally << TALLY_BIT


@compiled_in_place
def _with_site(tally: int, kinds: int) -> int:
    every_kind = (1 << TALLIED_KINDS) - 1
    in_each_byte = (kinds & every_kind) * 0x010101
    return tally | (tally << TALLIED_KINDS | every_kind) & in_each_byte


@compiled
def _digest(space: SearchSpace, cursors: IntArray, entries: IntArray) -> IntArray:
    """Put each peptide where its bin's cursor points, and move that on. Count them by length.

    With no room for entries the cursors alone move, and so count each bin's peptides.
    """
    residues, bonds, sites = space.residues, space.bonds, space.sites
    by_length = np.zeros(space.max_length + 1, np.int64)
    # A fixed modification may make the rest of a peptide weigh less than nothing.
    lightest_residue = min(float(np.nanmin(sites.masses)), 0.0)
    lightest_rest = sites.fixed_at_ends[1].min() + space.max_length * lightest_residue
    heaviest = (len(cursors) + 1) / BINS_PER_DALTON - lightest_rest
    for start in range(1, len(residues)):
        starts_specifically = int(bonds[start] & (CUT | PROTEIN_START) > 0)
        if starts_specifically + 1 < space.specific_ends:
            continue
        starts_protein = int(bonds[start] & PROTEIN_START > 0)
        mass, missed = WATER + sites.fixed_at_ends[0, starts_protein], 0
        tally = _with_site(0, sites.kinds_at_ends[0, starts_protein, TERMINUS])
        tally = _with_site(tally, sites.kinds_at_ends[0, starts_protein, residues[start]])
        for length in range(1, space.max_length + 1):
            letter = residues[start + length - 1]
            mass += sites.masses[letter]
            if math.isnan(mass) or mass > heaviest or missed > space.missed_cleavages:
                break
            tally, bond = _with_site(tally, sites.kinds[letter]), bonds[start + length]
            missed += bond & CUT
            specific_ends = starts_specifically + int(bond & (CUT | PROTEIN_END) > 0)
            if length < space.min_length or specific_ends < space.specific_ends:
                continue
            ends_protein = int(bond & PROTEIN_END > 0)
            place = int((mass + sites.fixed_at_ends[1, ends_protein]) * BINS_PER_DALTON)
            if not 0 <= place < len(cursors) or cursors[place] == LEFT_OUT:
                continue
            if len(entries):
                whole = _with_site(tally, sites.kinds_at_ends[1, ends_protein, letter])
                whole = _with_site(whole, sites.kinds_at_ends[1, ends_protein, TERMINUS])
                ends = starts_protein | ends_protein << 1
                entry = start | length << LENGTH_BIT | ends << ENDS_BIT | whole << TALLY_BIT
                entries[cursors[place]] = entry
            cursors[place] += 1
            by_length[length] += 1
    return by_length


@compiled
def _fill_part(
    windows: FloatArray, shifts: FloatArray, sizes: IntArray, room: int, is_needed: BoolArray
) -> int:
    """Mark the bins of as many precursors as there is room for, at least one, and count those."""
    for precursor in range(len(windows)):
        added = []
        for low, high in windows[precursor]:
            for shift in shifts:
                first, stop = bins_of(low - shift, high - shift, len(sizes))
                for place in range(first, stop):
                    if not is_needed[place]:
                        is_needed[place] = True
                        added.append(place)
                        room -= sizes[place]
        if room < 0 and precursor:
            for place in added:
                is_needed[place] = False
            return precursor
    return len(windows)
