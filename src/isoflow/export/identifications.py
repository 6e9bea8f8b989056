"""The tables of a study's FDR control, with all that it left out."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from isoflow.core.tables import (
    FDR_LEVELS,
    PEPTIDES,
    PROTEIN_GROUPS,
    notes_of,
    with_notes,
    write_parquet,
)
from isoflow.identify.fdr.kinds import Kind
from isoflow.identify.fdr.levels import Level, levels_from_table, levels_to_table
from isoflow.identify.fdr.study import Identifications, StudyFdr
from isoflow.identify.psms.hits import confident_targets
from isoflow.tabular.tsv import write_tsv

PEPTIDE_FILE, GROUP_FILE, LEVEL_FILE = (
    f"fdr_{n}.parquet" for n in ("peptides", "groups", "levels")
)
PSM_COLUMNS = [
    *("native_id", "rt_min", "mz", "charge", "peptide", "proteins", "score", "q", "peptide_q"),
    *("protein_q", "feature_id", "is_decoy", "passes", "kind"),
]
LEVEL_COLUMNS = [
    *("level", "threshold", "bound", "estimated_from", "accepted", "left_out", "without_q"),
    "decoys",
]


def write_identifications(found: StudyFdr, folder: Path) -> None:
    peptides, groups = found.identifications.peptides, found.identifications.groups
    levels = with_notes(levels_to_table(found.levels, found.warnings), kinds=found.kinds)
    for table, name in ((peptides, PEPTIDE_FILE), (groups, GROUP_FILE), (levels, LEVEL_FILE)):
        write_parquet(table, folder / name)
    shown = peptides.drop_columns(["is_donor", "pep", "in_fasta"])
    write_tsv(shown.to_pandas(), folder / "fdr_peptides.tsv")
    best_first = groups.to_pandas().sort_values(["q", "score"], ascending=[True, False])
    write_tsv(group_rows(best_first), folder / "fdr_protein_groups.tsv")
    summary = levels.select(LEVEL_COLUMNS).to_pandas()
    summary["estimated_from"] = summary["estimated_from"].map(";".join)
    write_tsv(summary, folder / "fdr_summary.tsv")


def write_psms(hits: pa.Table, stem: str, folder: Path) -> None:
    """One run's: all its hits as text, and its confident targets and decoys apart."""
    write_tsv(hits.select(PSM_COLUMNS).to_pandas(), folder / f"{stem}.psms.tsv")
    confident, matches = hits.filter(hits["is_confident"]), confident_targets(hits)
    write_parquet(confident.filter(confident["is_decoy"]), folder / f"{stem}.decoys.parquet")
    write_parquet(matches, folder / f"{stem}.matches.parquet")
    shown = matches.drop_columns(["is_decoy", "is_confident", "pep", "subscores"])
    write_tsv(shown.to_pandas(), folder / f"{stem}.matches.tsv")


def read_identifications(folder: Path) -> Identifications:
    peptides = PEPTIDES.read(folder / PEPTIDE_FILE)
    return Identifications(peptides, PROTEIN_GROUPS.read(folder / GROUP_FILE))


def read_levels(folder: Path) -> tuple[list[Level], list[Kind], list[str]]:
    """What `write_identifications` left in `folder`: levels, kinds of PSM and warnings."""
    table = FDR_LEVELS.read(folder / LEVEL_FILE)
    kinds = [Kind(*kind) for kind in notes_of(table).get("kinds", [])]
    return levels_from_table(table), kinds, notes_of(table)["warnings"]


def group_rows(groups: pd.DataFrame) -> pd.DataFrame:
    """Rows of PROTEIN_GROUPS, with counts and text in place of their lists."""
    total, unique = (groups[name].map(len) for name in ("peptides", "unique_peptides"))
    counted = groups.assign(n_peptides=total, n_unique=unique, n_shared=total - unique)
    peptides = counted.pop("peptides").map(";".join)
    return counted.drop(columns="unique_peptides").assign(peptides=peptides)
