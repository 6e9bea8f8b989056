"""The peptides into which an enzyme cuts a protein."""

import re

from isoflow.peptides.enzymes import Enzyme

OBSERVABLE_LENGTHS = range(6, 31)


def theoretical_peptides(sequence: str, enzyme: Enzyme) -> list[str]:
    """The peptides of a complete digest that have 6 to 30 residues, as iBAQ counts them."""
    site = f"(?<=[{enzyme.cuts}])" if enzyme.cuts_after else f"(?=[{enzyme.cuts}])"
    if enzyme.unless_before:
        site += f"(?![{enzyme.unless_before}])"
    return [peptide for peptide in re.split(site, sequence) if len(peptide) in OBSERVABLE_LENGTHS]
