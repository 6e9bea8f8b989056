"""The table of de novo candidates. They are no PSMs: no false discovery rate holds for them."""

from dataclasses import dataclass

from isoflow.core.tables import FLOAT64, INT32, INT64, TEXT, table_format


@dataclass(frozen=True)
class DenovoMetadata:
    """How a run was sequenced, or why it was not."""

    spectra: int | None = None  # how many were tried
    ion_trap: int = 0  # how many ion-trap scans were left out
    threshold: float = 0.0  # the confidence below which residues are masked
    vocabulary: str = ""  # the modifications that were allowed
    refusal: str = ""  # the cause, if the run could not be sequenced
    etd: int = 0  # how many ETD scans were left out


DENOVO = table_format(
    "de novo",
    DenovoMetadata,
    native_id=(TEXT, "the spectrum's id in its file"),
    peptide=(TEXT, "the best candidate in ProForma, with L for I"),
    masked=(TEXT, "the same with mass tags for its uncertain segments"),
    score=(FLOAT64, "the expected share of correct residues"),
    n_sure=(INT64, "the number of residues that are not masked"),
    confidence=(TEXT, "each residue's probability"),
    position=(INT64, "the spectrum's place among all of its file, from 0"),
    rt_min=(FLOAT64, "its retention time, in minutes"),
    mz=(FLOAT64, "the precursor's monoisotopic m/z"),
    charge=(INT32, "the precursor's charge"),
    feature_id=(INT64, "the precursor's feature"),
    search=(TEXT, "how many peptides of the FASTA fit the masked one: unique, several or none"),
    n_hits=(INT64, "the number of those peptides"),
    n_decoy_hits=(INT64, "the number that fit its reverse, which estimates the chance hits"),
    hits=(TEXT, "up to 20 of those peptides, spelled as in the FASTA"),
    proteins=(TEXT, "up to 20 of their proteins"),
)
