"""The tables of a study's FDR control, with all that it left out."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pyarrow as pa

from isoflow.core.tables import write_parquet
from isoflow.identify.fdr.study import StudyFdr
from isoflow.identify.fdr.tables import FdrMetadata, write_levels
from isoflow.identify.psms.tables import confident_targets
from isoflow.identify.sites.tables import SITE_FILE
from isoflow.identify.sites.wording import site_probabilities
from isoflow.tabular.tsv import write_tsv

PSM_COLUMNS = [
    *("native_id", "rt_min", "mz", "charge", "peptide", "proteins", "score", "q", "peptide_q"),
    *("protein_q", "feature_id", "is_decoy", "passes", "kind"),
]
POSITIONS = {"start": "Int32", "end": "Int32"}
LEVEL_COLUMNS = [
    *("level", "threshold", "bound", "estimated_from", "accepted", "left_out", "without_q"),
    "decoys",
]


def write_identifications(found: StudyFdr, folder: Path) -> None:
    """Write the study's peptides, protein groups and FDR summary, as Parquet and as TSV."""
    peptides, groups = found.identifications.peptides, found.identifications.groups
    found.identifications.write(folder)
    metadata = FdrMetadata(found.kinds, found.unmapped, found.warnings, found.database)
    write_levels(found.levels, metadata, folder)
    shown = peptides.drop_columns(["is_donor", "pep", "in_fasta"])
    write_tsv(shown.to_pandas().astype(POSITIONS), folder / "fdr_peptides.tsv")
    best_first = groups.to_pandas().sort_values(["q", "score"], ascending=[True, False])
    write_tsv(group_rows(best_first), folder / "fdr_protein_groups.tsv")
    summary = pd.DataFrame(map(asdict, found.levels))[LEVEL_COLUMNS]
    summary["estimated_from"] = summary["estimated_from"].map(";".join)
    write_tsv(summary, folder / "fdr_summary.tsv")


def write_psms(hits: pa.Table, stem: str, folder: Path) -> None:
    """Write a run's PSMs, and apart its confident targets and decoys, to files named by `stem`."""
    write_tsv(hits.select(PSM_COLUMNS).to_pandas(), folder / f"{stem}.psms.tsv")
    confident, matches = hits.filter(hits["is_confident"]), confident_targets(hits)
    write_parquet(confident.filter(confident["is_decoy"]), folder / f"{stem}.decoys.parquet")
    write_parquet(matches, folder / f"{stem}.matches.parquet")
    internal = ["pep", "subscores", "runners_up", "expected_mz", "faims_cv"]
    shown = matches.drop_columns(["is_decoy", "is_confident", *internal])
    described = shown.drop_columns("sites").to_pandas().assign(sites=site_probabilities(matches))
    write_tsv(described, folder / f"{stem}.matches.tsv")


def write_sites(sites: pa.Table, folder: Path) -> None:
    """Write the study's SITES with their decoys and those that fail, as Parquet and as TSV."""
    write_parquet(sites, folder / SITE_FILE)
    write_tsv(site_annotations(sites), folder / "fdr_sites.tsv")


def site_annotations(sites: pa.Table) -> pd.DataFrame:
    """Rows of SITES, with text in place of their lists."""
    frame: pd.DataFrame = sites.drop_columns(["places", "unmodified_peptides"]).to_pandas()
    return frame.astype({"position": "Int32"}).assign(peptides=frame["peptides"].map(";".join))


def group_rows(groups: pd.DataFrame) -> pd.DataFrame:
    """Rows of PROTEIN_GROUPS, with counts and text in place of their lists."""
    total, unique = (groups[name].map(len) for name in ("peptides", "unique_peptides"))
    counted = groups.assign(n_peptides=total, n_unique=unique, n_shared=total - unique)
    peptides = counted.pop("peptides").map(";".join)
    return counted.drop(columns="unique_peptides").assign(peptides=peptides)
