"""A peptide taken apart into the sequence and the modifications that mzTab lists."""

import math
from functools import cache
from typing import NamedTuple, Self

from isoflow.export.mztab.cells import NULL, text
from isoflow.peptides.modifications import COMMON, SHIFTS, known_shift, modifications_near
from isoflow.peptides.notation import bare_sequence, parse_peptide
from isoflow.peptides.proforma import CYCLISED
from isoflow.peptides.unimod import records

UNIMOD = {name: record.accession for name, record in records().items()}
N_TERM, C_TERM = "N-term", "C-term"
ROUNDING = 0.0001  # of a peptide's shifts
ANY_MODIFICATION = "MOD:00000"


class Term(NamedTuple):
    accession: str
    name: str
    site: str  # a residue or a terminus

    @classmethod
    def of(cls, shift: float, site: str, is_first: bool = False) -> Self:
        """Cyclisations have the masses of plain losses, and are told from them by their site."""
        mass = known_shift(shift)
        letter = {N_TERM: "n", C_TERM: "c"}.get(site, site)
        rare = [record.name for record in modifications_near(shift, ROUNDING, letter)]
        names = [name for name in COMMON if SHIFTS[name] == mass] or rare * (len(rare) == 1)
        if is_first and CYCLISED.get(site) in names:
            names = [CYCLISED[site]]
        else:
            names = [name for name in names if name not in COMMON or "->" not in name]
        if names:
            return cls(UNIMOD[names[0]], names[0], site)
        # OpenMS splits a cell at each hyphen, and so refuses a file with a negative CHEMMOD.
        accession = f"CHEMMOD:{shift:+.4f}" if shift > 0 else ANY_MODIFICATION
        return cls(accession, f"mass shift of {shift:+.4f}", site)


class PeptideCells(NamedTuple):
    """A peptide's cells in mzTab, with its mass in Da and the terms of its modifications."""

    given: str
    sequence: str
    modifications: str
    mass: float
    terms: tuple[Term, ...]  # of the modifications that have a site

    @classmethod
    @cache
    def parse(cls, peptide: str) -> Self:
        """Of a user's text that is not wholly understood, only the residues are taken."""
        parsed = parse_peptide(peptide)
        if not parsed or math.isnan(sum(parsed.shifts)):
            return cls(text(peptide), text(bare_sequence(peptide)), NULL, math.nan, ())
        sequence, shifts, unplaced = parsed
        sites = enumerate(zip([N_TERM, *sequence, C_TERM], shifts, strict=True))
        terms = {n: Term.of(shift, site, n == 1) for n, (site, shift) in sites if shift}
        listed = [Term.of(shift, "").accession for shift in unplaced]
        listed += [f"{position}-{term.accession}" for position, term in terms.items()]
        modifications, mass = ",".join(listed) or NULL, parsed.mass
        return cls(text(peptide), sequence, modifications, mass, tuple(terms.values()))
