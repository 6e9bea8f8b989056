"""The tables in which the study's FDR hands on its peptides, protein groups and levels."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa

from isoflow.core.tables import (
    FLAG,
    FLOAT64,
    INT32,
    INT64,
    TEXT,
    NoMetadata,
    table_format,
    write_parquet,
)
from isoflow.identify.fdr.kinds import Kind
from isoflow.identify.fdr.levels import Level, Unmapped
from isoflow.peptides.proteins.database import Composition

PEPTIDE_FILE = "fdr_peptides.parquet"
GROUP_FILE = "fdr_groups.parquet"
LEVEL_FILE = "fdr_levels.parquet"


@dataclass(frozen=True)
class FdrMetadata:
    """What a study's FDR found besides its three levels."""

    kinds: Sequence[Kind] = ()  # what primary and co-isolated PSMs each gave, if there are both
    unmapped: Unmapped | None = None
    warnings: Sequence[str] = ()  # on the FASTA
    database: Composition | None = None  # None without a FASTA, and in earlier releases' tables


PEPTIDES = table_format(
    "peptide",
    NoMetadata,
    peptide=(TEXT, "the peptide with its modifications, in ProForma"),
    proteins=(TEXT, "its proteins, separated by semicolons"),
    n_psms=(INT64, "the number of its confident PSMs"),
    score=(FLOAT64, "the best score of those PSMs"),
    q=(FLOAT64, "its q-value"),
    protein_q=(FLOAT64, "the lowest q-value of its protein groups"),
    is_decoy=(FLAG, "whether it is a decoy"),
    is_contaminant=(FLAG, "whether one of its proteins is a contaminant"),
    passes=(FLAG, "whether it is a target that passes every level"),
    is_donor=(FLAG, "whether it may be matched into other runs, as some decoys may"),
    pep=(FLOAT64, "the chance that it is wrong, or 0 where decoys stand for that"),
    in_fasta=(FLAG, "whether the FASTA has it with I and L as they are"),
).extended(
    leading_protein=(TEXT, "the one of its proteins in which its position is given", ""),
    start=(INT32, "the position of its first residue there, from 1", None),
    end=(INT32, "the position of its last residue", None),
)
PROTEIN_GROUPS = table_format(
    "protein group",
    NoMetadata,
    protein=(TEXT, "the proteins that its peptides cannot tell apart, separated by semicolons"),
    gene=(TEXT, "their genes"),
    description=(TEXT, "the description of the first protein that has one"),
    coverage=(FLOAT64, "the share of the first protein's residues in its peptides, from 0 to 1"),
    score=(FLOAT64, "the score of its best unique peptide"),
    q=(FLOAT64, "its q-value"),
    is_decoy=(FLAG, "whether it is a decoy"),
    is_contaminant=(FLAG, "whether one of its proteins is a contaminant"),
    is_single_peptide=(FLAG, "whether it has only one unique sequence"),
    passes=(FLAG, "whether it is a target that passes"),
    peptides=(pa.list_(TEXT), "all its peptides"),
    unique_peptides=(pa.list_(TEXT), "those that no other group has"),
)
FDR_LEVELS = table_format(
    "FDR level",
    FdrMetadata,
    level=(TEXT, "PSM, peptide or protein group"),
    threshold=(FLOAT64, "the FDR that was asked for"),
    bound=(FLOAT64, "the FDR that holds, which is higher where targets are too few"),
    estimated_from=(pa.list_(TEXT), "decoys, or the results' own q-values or probabilities"),
    accepted=(INT64, "the number of targets that pass"),
    left_out=(INT64, "the number of targets that fail"),
    without_q=(INT64, "the number of accepted ones that have no q-value"),
    decoys=(INT64, "the number of decoys that score as well as the accepted"),
    score_name=(TEXT, "the score of the histogram"),
    lowest_score=(FLOAT64, "the lowest score that was accepted"),
    bin_edges=(pa.list_(FLOAT64), "the edges of the histogram's bins"),
    target_counts=(pa.list_(INT64), "the number of targets in each"),
    decoy_counts=(pa.list_(INT64), "the number of decoys in each"),
)


@dataclass(frozen=True)
class Identifications:
    """The tables PEPTIDES and PROTEIN_GROUPS."""

    peptides: pa.Table
    groups: pa.Table

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls(PEPTIDES.read(folder / PEPTIDE_FILE), PROTEIN_GROUPS.read(folder / GROUP_FILE))

    def donors(self) -> pd.DataFrame:
        """The rows of PEPTIDES that may be matched into other runs, by peptide."""
        frame: pd.DataFrame = self.peptides.filter(self.peptides["is_donor"]).to_pandas()
        return frame.set_index("peptide")

    def write(self, folder: Path) -> None:
        write_parquet(self.peptides, folder / PEPTIDE_FILE)
        write_parquet(self.groups, folder / GROUP_FILE)


def write_levels(levels: Sequence[Level], metadata: FdrMetadata, folder: Path) -> None:
    """Write the three levels into `folder`, as a table of FDR_LEVELS."""
    table = FDR_LEVELS.build(pd.DataFrame(map(asdict, levels)), metadata)
    write_parquet(table, folder / LEVEL_FILE)


def read_levels(folder: Path) -> tuple[list[Level], FdrMetadata]:
    """What `write_levels` left in `folder`."""
    table = FDR_LEVELS.read(folder / LEVEL_FILE)
    return [Level(**row) for row in table.to_pylist()], FDR_LEVELS.metadata(table)
