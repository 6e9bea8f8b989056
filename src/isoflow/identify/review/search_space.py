"""The proteins and the settings as arrays, from which the quick search draws its peptides."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.identify.engines.settings import SearchSettings
from isoflow.peptides.masses import RESIDUE_MASSES

END = ord("*")  # of a protein, as in a translation
CODES = 256
# The sites of a modification. A residue at a terminus has both that terminus and its side chain.
INSIDE, N_TERMINUS, N_RESIDUE, C_TERMINUS, C_RESIDUE = SITES = range(5)
SITE_OF = {
    ("", True): INSIDE,
    ("N", False): N_TERMINUS,
    ("N", True): N_RESIDUE,
    ("C", False): C_TERMINUS,
    ("C", True): C_RESIDUE,
}


def joined(sequences: Iterable[str]) -> IntArray:
    """The ASCII codes of all residues, with END around each protein."""
    return np.frombuffer(f"*{'*'.join(sequences)}*".encode(), np.uint8)


class SearchSpace(NamedTuple):
    """Residues go by their ASCII codes. A first index of 0 or 1 tells if a protein ends there."""

    masses: FloatArray  # of the residues with their fixed modifications; inf for other codes
    cuts: BoolArray  # whether a specific end lies between two codes
    specific_ends: int
    missed_cleavages: int
    min_length: int
    max_length: int
    fixed: FloatArray  # the shift of each of SITES
    variable: FloatArray  # for each of SITES and each code, the further shifts, and then zeros

    @classmethod
    def of(cls, settings: SearchSettings) -> Self:
        masses = np.array([RESIDUE_MASSES.get(chr(code), np.inf) for code in range(CODES)])
        fixed = np.zeros((2, len(SITES)))
        for mod in settings.fixed:
            if mod.residues:
                masses[ord(mod.residues)] += mod.mass
            else:
                fixed[int(mod.of_protein) :, SITE_OF[mod.terminus, False]] = mod.mass
        on_residues = {mod.residues: mod.mass for mod in settings.fixed if mod.residues}
        variable = np.zeros((2, len(SITES), CODES, len(settings.variable) + 1))
        for mod in settings.variable:
            site = SITE_OF[mod.terminus, bool(mod.residues)]
            codes = list(map(ord, mod.residues or RESIDUE_MASSES))
            for at_end in range(mod.of_protein, 2):
                # It takes the place of a fixed modification.
                shift = mod.mass - on_residues.get(mod.residues, fixed[at_end, site])
                shifts = variable[at_end, site]
                shifts[codes, np.count_nonzero(shifts[codes], axis=1)] = shift
        limits = (settings.missed_cleavages, settings.min_length, settings.max_length)
        return cls(masses, _cuts(settings), settings.specific_ends, *limits, fixed, variable)


def _cuts(settings: SearchSettings) -> BoolArray:
    enzyme, cuts = settings.enzyme, np.zeros((CODES, CODES), bool)
    if settings.specific_ends:
        cuts[list(map(ord, enzyme.cuts))] = True
        cuts = cuts if enzyme.cuts_after else cuts.T.copy()
        cuts[:, list(map(ord, enzyme.unless_before))] = False
    cuts[END] = cuts[:, END] = True
    return cuts
