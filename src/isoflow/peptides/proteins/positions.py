"""Where a peptide lies in a protein."""

from isoflow.peptides.proforma import without_isoleucine

FLANK = 7  # residues on either side of a site, as PhosphoSitePlus and motif tools have them
BEYOND_THE_END = "_"


def start_in(protein: str, sequence: str) -> int | None:
    """The position, from 1, at which a protein first has a sequence. I may be L if need be."""
    start = protein.find(sequence)
    if start < 0:
        start = without_isoleucine(protein).find(without_isoleucine(sequence))
    return start + 1 if start >= 0 else None


def window_around(protein: str, position: int) -> str:
    """The residue at a position, from 1, with FLANK residues on either side."""
    before, after = protein[max(position - 1 - FLANK, 0) : position], protein[position:][:FLANK]
    return before.rjust(FLANK + 1, BEYOND_THE_END) + after.ljust(FLANK, BEYOND_THE_END)
