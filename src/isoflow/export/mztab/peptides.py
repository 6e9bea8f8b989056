"""A peptide taken apart into the sequence and the modifications that mzTab lists."""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple, Self

from isoflow.export.mztab.cells import NULL, modification, text
from isoflow.export.provenance.terms import C_TERM, N_TERM, Term
from isoflow.peptides.notation import bare_sequence, parse_peptide


class PeptideCells(NamedTuple):
    """A peptide's cells in mzTab, with its mass in Da and the terms of its modifications."""

    given: str
    sequence: str
    mass: float
    terms: dict[int, Term]  # by place, which is 0 for the N-terminus
    unplaced: tuple[str, ...]  # the accessions of the modifications that have no site

    @classmethod
    @cache
    def parse(cls, peptide: str) -> Self:
        """Of a user's text that is not wholly understood, only the residues are taken."""
        parsed = parse_peptide(peptide)
        if not parsed or math.isnan(sum(parsed.shifts)):
            return cls(text(peptide), text(bare_sequence(peptide)), math.nan, {}, ())
        sequence, shifts, unplaced = parsed
        sites = enumerate(zip([N_TERM, *sequence, C_TERM], shifts, strict=True))
        terms = {n: Term.of(shift, site, n == 1) for n, (site, shift) in sites if shift}
        accessions = tuple(Term.of(shift, "").accession for shift in unplaced)
        return cls(text(peptide), sequence, parsed.mass, terms, accessions)

    def modifications(self, probabilities: Mapping[int, float]) -> str:
        """Its cell, in which each place that has one of the `probabilities` states it."""
        placed = (
            modification(place, term.accession, probabilities.get(place))
            for place, term in self.terms.items()
        )
        return ",".join([*self.unplaced, *placed]) or NULL
