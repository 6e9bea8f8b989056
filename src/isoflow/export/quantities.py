"""The tables of a quantified study."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from isoflow.core.tables import write_parquet
from isoflow.design.study import Study
from isoflow.export.identifications import POSITIONS, group_rows, site_annotations
from isoflow.identify.fdr.tables import PROTEIN_GROUPS
from isoflow.peptides.proteins.accessions import joined, split
from isoflow.quantify.abundances.sites import ANNOTATION_FILE, QuantifiedSites
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.study import Quantities, sample_design, sample_summary
from isoflow.tabular.tsv import CELLS_PER_BATCH, write_tsv, write_tsv_in_parts

ELUTION_COLUMNS = ["rt_apex", "rt_start", "rt_end", "reference"]
CONSENSUS_COLUMNS = ["ion_id", "mz", "charge", "faims_cv", "inv_k0", *ELUTION_COLUMNS]
GROUP_COLUMNS = [
    *("protein", "n_peptides", "n_quantified", "peptides", "gene", "description", "coverage", "q"),
    *("n_unique", "n_shared", "is_contaminant", "is_single_peptide", "reason", "n_psms"),
]


def write_quantities(study: Study, found: Quantities, folder: Path) -> None:
    """Write the tables of the `quant` folder: Parquet for later steps, and TSV for people."""
    write_parquet(found.consensus.to_table(), folder / "ions.parquet")
    write_parquet(found.runs, folder / "runs.parquet")
    for abundances in (found.peptides, found.proteins):
        _write_abundances(study, abundances, folder)
    write_tsv_in_parts(_precursors(found.consensus), folder / "precursors.tsv")
    unidentified = found.consensus.select(~found.consensus.has_peptide)
    by_run = pd.DataFrame(unidentified.abundance, columns=unidentified.runs).add_prefix("amount ")
    write_tsv(unidentified.features[CONSENSUS_COLUMNS].join(by_run), folder / "unidentified.tsv")
    write_parquet(PROTEIN_GROUPS.build(found.groups), folder / "protein_groups.parquet")
    n_psms = found.annotations["n_psms"].to_dict()
    psm_counts = [sum(n_psms[peptide] for peptide in listed) for listed in found.groups["peptides"]]
    groups = group_rows(found.groups).assign(n_psms=psm_counts)
    write_tsv(_peptide_annotations(found), folder / "peptide_annotations.tsv")
    write_tsv(groups[GROUP_COLUMNS], folder / "protein_groups.tsv")
    runs = found.runs.drop_columns(["curve_rt", "curve_shift", "response_rt", "response_log"])
    write_tsv(runs.to_pandas(), folder / "runs.tsv")
    write_tsv(sample_summary(study, found).join(sample_design(study)), folder / "samples.tsv")


def write_site_quantities(study: Study, found: QuantifiedSites, folder: Path) -> None:
    """Write the sites' tables of the `quant` folder."""
    _write_abundances(study, found.abundances(), folder)
    write_parquet(found.sites, folder / ANNOTATION_FILE)
    described = site_annotations(found.sites).drop(columns=["is_decoy", "passes"])
    write_tsv(described, folder / "site_annotations.tsv")


def _write_abundances(study: Study, abundances: Abundances, folder: Path) -> None:
    write_parquet(abundances.to_table(study), folder / f"{abundances.kind}s.parquet")
    write_tsv(abundances.wide(study), folder / f"{abundances.kind}s.tsv")
    write_tsv(abundances.details(study), folder / f"{abundances.kind}_details.tsv")


def _precursors(consensus: ConsensusFeatures) -> Iterator[pd.DataFrame]:
    rows = np.flatnonzero(consensus.has_peptide)
    parts = np.array_split(rows, 1 + len(rows) * len(consensus.runs) // CELLS_PER_BATCH)
    return (consensus.select(part).precursors() for part in parts)


def _peptide_annotations(found: Quantities) -> pd.DataFrame:
    contested = found.consensus.features.query("alternatives != ''")
    by_peptide = contested.groupby("peptide")["alternatives"]
    alternatives = by_peptide.agg(lambda lists: joined(split(";".join(lists))))
    columns = ["proteins", "q", "protein_q", "is_contaminant"]
    positions = found.annotations[["leading_protein", *POSITIONS]].astype(POSITIONS)
    described = found.annotations[columns].join(alternatives).join(positions)
    return described.join(found.annotations[["reason", "n_psms"]]).reset_index()
