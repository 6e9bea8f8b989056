"""A peptide with its modifications as mass shifts, and how isoflow writes it in ProForma."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

from isoflow.peptides.masses import RESIDUE_MASSES, WATER
from isoflow.peptides.modifications import N_TERMINAL, SHIFTS, SNAP_DISTANCE, snapped

N_TERM, C_TERM = "n", "c"
SHIFT_ROUNDING = 0.0001  # Da, since shifts are written with four decimals
# Formats that give a modified residue's whole mass give a terminus' shift plus these.
TERMINUS_MASS = {N_TERM: 1.007825, C_TERM: 17.002740}

SHIFT = re.compile(r"\[([+-]\d+\.?\d*)\]")

# Some engines put these on the first residue and others on the terminus.
CYCLISED = {"Q": "Gln->pyro-Glu", "E": "Glu->pyro-Glu", "C": "Ammonia-loss"}


class Peptide(NamedTuple):
    """`notation.parse_peptide` reads one, and `str` writes it. All masses are in daltons."""

    sequence: str
    shifts: tuple[float, ...]  # of the N-terminus, each residue and the C-terminus; NaN if unknown
    unplaced: tuple[float, ...] = ()  # shifts whose site is unknown

    @property
    def mass(self) -> float:
        """The neutral monoisotopic mass, or NaN with an unknown residue or shift."""
        residues = sum(map(RESIDUE_MASSES.get, self.sequence, repeat(math.nan)))
        return WATER + residues + sum(self.shifts) + sum(self.unplaced)

    def __str__(self) -> str:
        text = proforma(self.sequence, self.shifts[1:-1], self.shifts[0], self.shifts[-1])
        tags = "".join(_tag(shift, f"{self.sequence}nc") for shift in self.unplaced)
        return f"{tags}?{text}" if tags else text


def proforma(
    sequence: Sequence[str], shifts: Sequence[float], n_term: float = 0, c_term: float = 0
) -> str:
    """Write a peptide like [+229.1629]-THM[+15.9949]R. `shifts` has each residue's, in Da."""
    if sequence[0] == "M" and len(sequence) > 1 and (n_term or shifts[0]):
        rest = _left_by_methionine_loss(n_term + shifts[0])
        if rest is not None:
            sequence, shifts, n_term = sequence[1:], shifts[1:], rest
    n_term, first = _place_n_terminal_shift(sequence[0], n_term, shifts[0])
    pairs = zip(sequence, (first, *shifts[1:]), strict=True)
    residues = "".join(r + _tag(shift, f"{r}nc") if shift else r for r, shift in pairs)
    parts = _tag(n_term, f"n{sequence[0]}"), residues, _tag(c_term, f"{sequence[-1]}c")
    return "-".join(filter(None, parts))


def has_unplaced(peptide: str) -> bool:
    """Whether a peptide in ProForma has a shift whose site is unknown."""
    return "]?" in peptide


def without_isoleucine(sequence: str) -> str:
    """The sequence with L for I, which has the same mass, so that no search tells them apart."""
    return sequence.replace("I", "L")


def _left_by_methionine_loss(shift: float) -> float | None:
    """What the next residue's N-terminus carries, if a first methionine's `shift` removes it.

    Proteome Discoverer and Mascot keep that residue, with Unimod's Met-loss or Met-loss+Acetyl.
    """
    rests = (0.0, *(SHIFTS[name] for name in N_TERMINAL))
    return next((r for r in rests if abs(shift - SHIFTS["Met-loss"] - r) < SNAP_DISTANCE), None)


def _place_n_terminal_shift(residue: str, n_term: float, shift: float) -> tuple[float, float]:
    if residue in CYCLISED and abs(n_term - SHIFTS[CYCLISED[residue]]) < SNAP_DISTANCE:
        return 0, shift + n_term
    if shift and abs(n_term) < SNAP_DISTANCE:
        for name in N_TERMINAL:
            for rest in _residue_shifts(residue, name):
                if abs(shift - rest - SHIFTS[name]) < SNAP_DISTANCE:
                    return shift - rest, rest
    return n_term, shift


def _residue_shifts(residue: str, n_terminal: str) -> list[float]:
    """What a first residue may carry itself, if its shift includes that of the N-terminus."""
    if residue == "R" and n_terminal == "Dimethyl":  # arginine has that modification too
        return []
    usual = {"M": "Oxidation", "C": "Carbamidomethyl"}.get(residue)
    return [SHIFTS[n_terminal]] if residue == "K" else [0, SHIFTS[usual]] if usual else [0]


@lru_cache(maxsize=4096)
def _tag(shift: float, sites: str) -> str:
    # Below the snapping distance, a difference is the rounding of a residue's mass.
    return "" if abs(shift) < SNAP_DISTANCE else f"[{snapped(shift, sites):+.4f}]"
