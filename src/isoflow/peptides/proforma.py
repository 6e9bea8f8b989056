"""Peptides in ProForma notation, with modifications as mass shifts."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from isoflow.peptides.masses import RESIDUE_MASSES, WATER
from isoflow.peptides.modifications import (
    ISOBARIC_LABELS,
    SHIFTS,
    SNAP_DISTANCE,
    named_shift,
    snapped,
)

N_TERM, C_TERM = "n", "c"
# Formats that give a modified residue's whole mass give a terminus' shift plus these.
TERMINUS_MASS = {N_TERM: 1.007825, C_TERM: 17.002740}

SHIFT = re.compile(r"\[([+-]\d+\.?\d*)\]")
TAG = r"\[[^][]*\]|\((?:[^()]|\([^()]*\))*\)"
TOKEN = re.compile(rf"{TAG}|.", re.S)
PEPTIDE = re.compile(rf"(?:n?(?:{TAG})+-?)?(?:[A-Z](?:{TAG})*)+(?:[-c](?:{TAG})+)?")

# Some engines put these on the first residue and others on the terminus.
CYCLISED = {"Q": "Gln->pyro-Glu", "E": "Glu->pyro-Glu", "C": "Ammonia-loss"}
AMINE_LABELS = ("Acetyl", "Carbamyl", *ISOBARIC_LABELS)


def proforma(
    sequence: Sequence[str], shifts: Sequence[float], n_term: float = 0, c_term: float = 0
) -> str:
    """For example [+229.1629]-THM[+15.9949]R. `shifts` has one for each residue."""
    n_term, first = _place_n_terminal_shift(sequence[0], n_term, shifts[0])
    pairs = zip(sequence, (first, *shifts[1:]), strict=True)
    residues = "".join(r + _tag(shift, f"{r}nc") if shift else r for r, shift in pairs)
    parts = _tag(n_term, f"n{sequence[0]}"), residues, _tag(c_term, f"{sequence[-1]}c")
    return "-".join(filter(None, parts))


def with_unplaced(peptide: str, shift: float) -> str:
    """Add a shift whose site is unknown, as in [+79.9663]?THMR."""
    return (
        _tag(shift, f"{bare_sequence(peptide)}nc")
        + ("" if has_unplaced(peptide) else "?")
        + peptide
    )


def has_unplaced(peptide: str) -> bool:
    return "]?" in peptide


def parse_peptide(text: str) -> tuple[str, list[float]]:
    """The sequence, and the shifts of the N-terminus, each residue and the C-terminus.

    A modification is a signed mass or a name in brackets. An unknown name gives NaN.
    """
    if not PEPTIDE.fullmatch(text):
        raise ValueError(f"'{text}' is not a peptide")
    sequence, shifts = "", [0.0]
    for token in TOKEN.findall(text):
        if len(token) > 1:
            signed = SHIFT.fullmatch(f"[{token[1:-1]}]")
            shifts[-1] += float(signed[1]) if signed else named_shift(token[1:-1]) or math.nan
        elif token.isupper() or sequence:
            sequence += token if token.isupper() else ""
            shifts.append(0.0)
    return sequence, [*shifts, 0.0][: len(sequence) + 2]


def bare_sequence(peptide: str) -> str:
    """The residues of a ProForma peptide, without its modifications."""
    return re.sub(rf"{TAG}|[^A-Z]", "", peptide)


def without_isoleucine(sequence: str) -> str:
    """I and L have one mass, so a search cannot tell them apart."""
    return sequence.replace("I", "L")


@lru_cache(maxsize=1 << 18)  # a study has the same peptides in run after run
def neutral_mass(peptide: str) -> float:
    """The monoisotopic mass, or NaN for a peptide that is not spelled as `proforma` spells it."""
    residues = SHIFT.sub("", peptide).strip("?-")
    mass = WATER + sum(RESIDUE_MASSES.get(residue, math.nan) for residue in residues)
    return float(mass + sum(map(float, SHIFT.findall(peptide))))


def _place_n_terminal_shift(residue: str, n_term: float, shift: float) -> tuple[float, float]:
    if residue in CYCLISED and abs(n_term - SHIFTS[CYCLISED[residue]]) < SNAP_DISTANCE:
        return 0, shift + n_term
    if shift and abs(n_term) < SNAP_DISTANCE:
        for label in (SHIFTS[name] for name in AMINE_LABELS):
            own = {"K": [label], "M": [0, SHIFTS["Oxidation"]], "C": [0, SHIFTS["Carbamidomethyl"]]}
            for rest in own.get(residue, [0]):
                if abs(shift - rest - label) < SNAP_DISTANCE:
                    return shift - rest, rest
    return n_term, shift


@lru_cache(maxsize=4096)
def _tag(shift: float, sites: str) -> str:
    # Below the snapping distance, a difference is the rounding of a residue's mass.
    return "" if abs(shift) < SNAP_DISTANCE else f"[{snapped(shift, sites):+.4f}]"
