"""The proteins and the settings of a search, as arrays that compiled loops can read.

A peptide of n residues has n + 2 sites: its N-terminus, the residues and its C-terminus. Tables
by letter take a residue's ASCII code, or TERMINUS. A kind of modification is a distinct shift
beyond the fixed one, and a set of kinds is a bit mask.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.errors import IsoflowError
from isoflow.identify.engines.settings import MAX_VARIABLE_MODIFICATIONS, SearchSettings
from isoflow.peptides.masses import RESIDUE_MASSES

SEPARATOR = "*"
TERMINUS, LETTERS = 0, 128
# The marks of a bond: the enzyme cuts it, or a protein starts or ends there.
CUT, PROTEIN_START, PROTEIN_END = 1, 2, 4
MAX_KINDS, NO_KIND = 62, -1


class Sites(NamedTuple):
    """What sites weigh and may carry. Tables of ends are by N or C, then by peptide or protein."""

    masses: FloatArray  # by letter, with the fixed shift; NaN if it is no definite residue
    fixed: FloatArray  # by letter
    fixed_at_ends: FloatArray
    kinds: IntArray  # by letter
    kinds_at_ends: IntArray  # by end and letter
    shifts: FloatArray  # by kind


class SearchSpace(NamedTuple):
    residues: IntArray  # of all proteins, with SEPARATOR around each
    bonds: IntArray  # the marks of the bond before each residue
    sites: Sites
    combinations: IntArray  # a row of rising kinds, filled up with NO_KIND, for each that may occur
    combined_shifts: FloatArray  # of each of those
    specific_ends: int
    missed_cleavages: int
    min_length: int
    max_length: int

    def is_semi_specific(self, starts: IntArray, length: int) -> bool:
        """Whether a peptide with these starts owes its place to a semi-specific digest."""
        return self.specific_ends == 1 and not any(
            self.bonds[start] & (CUT | PROTEIN_START)
            and self.bonds[start + length] & (CUT | PROTEIN_END)
            for start in starts
        )


def search_space(sequences: list[str], settings: SearchSettings) -> SearchSpace:
    residues = np.frombuffer(SEPARATOR.join(["", *sequences, ""]).encode(), np.uint8)
    sites = _sites(settings)
    combinations = _combinations(sites)
    return SearchSpace(
        residues,
        _bonds(residues, settings),
        sites,
        combinations,
        np.append(sites.shifts, 0)[combinations].sum(axis=1),
        settings.specific_ends,
        settings.missed_cleavages,
        settings.min_length,
        settings.max_length,
    )


def _bonds(residues: IntArray, settings: SearchSettings) -> IntArray:
    def are(letters: str) -> BoolArray:
        return np.isin(np.arange(LETTERS), list(letters.encode()))[residues]

    bonds, enzyme = np.zeros(len(residues), np.uint8), settings.enzyme
    if settings.specific_ends:
        beside = are(enzyme.cuts)[:-1] if enzyme.cuts_after else are(enzyme.cuts)[1:]
        bonds[1:][beside & ~are(enzyme.unless_before)[1:]] = CUT
    separators = np.flatnonzero(are(SEPARATOR))
    starts = separators[:-1] + 1
    bonds[separators] |= PROTEIN_END
    bonds[starts] |= PROTEIN_START
    # Most proteins lose their first methionine.
    bonds[starts[residues[starts] == ord("M")] + 1] |= PROTEIN_START
    return bonds


def _sites(settings: SearchSettings) -> Sites:
    masses = np.full(LETTERS, np.nan)
    for residue, mass in RESIDUE_MASSES.items():
        masses[ord(residue)] = np.nan if residue == "J" else mass  # J is either I or L
    fixed, fixed_at_ends = np.zeros(LETTERS), np.zeros((2, 2))
    for mod in settings.fixed:
        if mod.terminus:
            fixed_at_ends["NC".index(mod.terminus), int(mod.of_protein) :] = mod.mass
        else:
            fixed[ord(mod.residues)] = mod.mass

    replaced = {mod.site: mod.mass for mod in settings.fixed}
    extra = {mod: round(mod.mass - replaced.get(mod.site, 0), 6) for mod in settings.variable}
    shifts = sorted(set(extra.values()))
    if len(shifts) > MAX_KINDS:
        raise IsoflowError(
            f"--variable_mods has {len(shifts)} different masses, and Sage takes {MAX_KINDS}. "
            "Keep those that you expect."
        )
    kinds, kinds_at_ends = np.zeros(LETTERS, np.int64), np.zeros((2, 2, LETTERS), np.int64)
    for mod, shift in extra.items():
        letter, kind = ord(mod.residues) if mod.residues else TERMINUS, 1 << shifts.index(shift)
        if mod.terminus:
            kinds_at_ends["NC".index(mod.terminus), int(mod.of_protein) :, letter] |= kind
        else:
            kinds[letter] |= kind
    return Sites(masses + fixed, fixed, fixed_at_ends, kinds, kinds_at_ends, np.array(shifts))


def _combinations(sites: Sites) -> IntArray:
    most = MAX_VARIABLE_MODIFICATIONS
    rows = (
        [*kinds, *[NO_KIND] * (most - count)]
        for count in range(most + 1)
        for kinds in combinations_with_replacement(range(len(sites.shifts)), count)
    )
    return np.array(list(rows), np.int64)
