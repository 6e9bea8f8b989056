"""Peptides in ProForma notation, with modifications as mass shifts."""

import math
import re
from collections.abc import Sequence

from pyteomics.mass import std_aa_mass

from isoflow.chemistry import WATER

SHIFT = re.compile(r"\[([+-]\d+\.?\d*)\]")

# Engines round differently. Snapping to these lets one peptide have one spelling.
COMMON_SHIFTS = (
    -18.010565,  # water loss
    -17.026549,  # ammonia loss
    0.984016,  # deamidation
    14.015650,  # methyl
    15.994915,  # oxidation
    28.031300,  # dimethyl
    42.010565,  # acetyl
    45.987721,  # methylthio
    57.021464,  # carbamidomethyl
    79.966331,  # phospho
    114.042927,  # diglycine
    144.102063,  # iTRAQ 4-plex
    229.162932,  # TMT
    304.207146,  # TMTpro
)
SNAP_DISTANCE = 0.001
SMALLEST_SHIFT = 0.005  # below this, a difference is the rounding of a residue's mass


def proforma(sequence: str, shifts: Sequence[float], n_term: float = 0, c_term: float = 0) -> str:
    """For example [+229.1629]-THM[+15.9949]R. `shifts` has one for each residue."""
    residues = "".join(r + _tag(shift) for r, shift in zip(sequence, shifts, strict=True))
    return "-".join(part for part in (_tag(n_term), residues, _tag(c_term)) if part)


def bare_sequence(peptide: str) -> str:
    return re.sub(r"\[[^]]*\]|\([^)]*\)|[^A-Z]", "", peptide)


def neutral_mass(peptide: str) -> float:
    """The monoisotopic mass, or NaN for a peptide that is not spelled as `proforma` spells it."""
    residues = SHIFT.sub("", peptide).strip("-")
    mass = WATER + sum(std_aa_mass.get(residue, math.nan) for residue in residues)
    return float(mass + sum(map(float, SHIFT.findall(peptide))))


def _tag(shift: float) -> str:
    if abs(shift) < SMALLEST_SHIFT:
        return ""
    shift = next((known for known in COMMON_SHIFTS if abs(known - shift) < SNAP_DISTANCE), shift)
    return f"[{shift:+.4f}]"
