"""A PSM's site probabilities, as text."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from isoflow.peptides.notation import bare_sequence

LEAST_SHOWN = 0.005


def site_probabilities(matches: pa.Table) -> list[str]:
    """`describe_sites` for each row of a table with `peptide` and `sites`."""
    rows = zip(matches["peptide"].to_pylist(), matches["sites"].to_pylist(), strict=True)
    return [describe_sites(peptide, sites) if sites else "" for peptide, sites in rows]


def describe_sites(peptide: str, sites: Iterable[Mapping[str, Any]]) -> str:
    """Such as 'Phospho S3 (0.91), T5 (0.09); Oxidation M1 (1.00)', by place in the peptide."""
    residues = (f"{letter}{n}" for n, letter in enumerate(bare_sequence(peptide), 1))
    names, listed = ["N-term", *residues, "C-term"], dict[str, list[str]]()
    for site in sorted(sites, key=lambda site: site["place"]):
        if not site["is_decoy"] and site["probability"] >= LEAST_SHOWN:
            text = f"{names[site['place']]} ({site['probability']:.2f})"
            listed.setdefault(site["modification"], []).append(text)
    return "; ".join(f"{name} {', '.join(texts)}" for name, texts in listed.items())
