"""Peptides as the readers of libraries spell them."""

from functools import cache

from isoflow.peptides.modifications import ALKYLATIONS, AMINE_LABELS
from isoflow.peptides.proforma import C_TERM, CYCLISED, N_TERM, SHIFT_ROUNDING, Peptide
from isoflow.peptides.unimod import records

# OpenMS refuses a whole library over one accession that it does not know at that place, and
# Unimod allows many of its sites only at a terminus. These hold anywhere in a peptide.
USUAL_SITES = {
    **dict.fromkeys(ALKYLATIONS, "C"),
    **dict.fromkeys((*AMINE_LABELS, "Acetyl", "Carbamyl"), f"K{N_TERM}"),
    **dict.fromkeys(("Methyl", "Trimethyl", "Label:13C(6)"), "KR"),
    **dict.fromkeys(("GG", "Label:13C(6)15N(2)", "Label:2H(4)"), "K"),
    "Label:13C(6)15N(4)": "R",
    "Oxidation": "MPW",
    "Phospho": "STY",
    "Deamidated": "NQR",
    "Amidated": C_TERM,
}


def with_unimod(peptide: Peptide) -> str:
    """As OpenMS writes it and DIA-NN reads it, such as .(UniMod:1)AM(UniMod:35)S[+12.3456]K."""
    n_term, *shifts, c_term = peptide.shifts
    sites = enumerate(zip(peptide.sequence, shifts, strict=True))
    residues = "".join(site + _tag(shift, site, n == 0) for n, (site, shift) in sites)
    start, end = (f".{tag}" * bool(tag) for tag in (_tag(n_term, N_TERM), _tag(c_term, C_TERM)))
    return start + residues + end


def with_masses(peptide: Peptide) -> str:
    """As Skyline writes it, where a terminus' shift counts for its residue: A[+42.0106]SK."""
    n_term, *shifts, c_term = peptide.shifts
    shifts[0] += n_term
    shifts[-1] += c_term
    sites = zip(peptide.sequence, shifts, strict=True)
    return "".join(f"{site}[{shift:+.4f}]" if shift else site for site, shift in sites)


@cache
def _tag(shift: float, site: str, is_first: bool = False) -> str:
    """A usual modification's accession, and any other's mass."""
    names = [name for name, sites in USUAL_SITES.items() if site in sites]
    names += [CYCLISED[site]] if is_first and site in CYCLISED else []
    for record in (records()[name] for name in names):
        if abs(record.shift - shift) <= SHIFT_ROUNDING:
            return f"({record.accession.replace('UNIMOD', 'UniMod')})"
    return f"[{shift:+.4f}]" if shift else ""
