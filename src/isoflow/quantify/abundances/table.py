"""Abundances of peptides, proteins and sites, by measurement and by sample."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.columns import optional_column
from isoflow.core.tables import FLAG, FLOAT64, INT8, TEXT, table_format
from isoflow.design.study import Study
from isoflow.quantify import replicates
from isoflow.quantify.abundances.rollup import Rollup
from isoflow.quantify.linking import consensus
from isoflow.quantify.matrices import counts, flags_from_lists, flags_to_lists, from_lists, to_lists

KINDS = ("peptide", "protein")


@dataclass(frozen=True)
class AbundanceMetadata:
    kind: str  # peptide, protein or site
    runs: list[str]  # the first run of each measurement, which may be a sum of fractions
    samples: list[str]


ABUNDANCES = table_format(
    "amount",
    AbundanceMetadata,
    name=(TEXT, "the peptide, protein group or site"),
    proteins=(TEXT, "its proteins"),
    by_run=(pa.large_list(FLOAT64), "its normalised abundance in each measurement, or NaN"),
    by_sample=(pa.large_list(FLOAT64), "the same in each sample"),
    is_identified=(pa.large_list(INT8), "1 for each measurement that has a PSM of it"),
).extended(is_contaminant=(FLAG, "whether it is a contaminant", False))
ABUNDANCES = ABUNDANCES.extended(
    is_extracted=(
        pa.large_list(INT8),
        "1 for each measurement that has neither a feature nor a PSM of it",
        None,
    )
).extended(
    is_covered=(pa.large_list(INT8), "0 for each that did not measure it; null if all did", None),
    n_peptides=(FLOAT64, "the mean number of peptides on which a protein's value rests", None),
)


@dataclass(frozen=True)
class Abundances:
    """A row for each peptide, protein group or site. Missing is NaN, never zero."""

    kind: str  # peptide, protein or site
    names: list[str]
    proteins: list[str]
    by_measurement: FloatArray
    by_sample: FloatArray
    evidence: IntArray  # by measurement, as `ConsensusFeatures.evidence`
    is_contaminant: BoolArray
    is_covered: BoolArray | None = None  # by measurement, as `ConsensusFeatures.is_covered`
    n_peptides: FloatArray | None = None  # that a protein's value rests on, on average

    @classmethod
    def of_peptides(
        cls, table: consensus.ConsensusFeatures, study: Study, combine: replicates.Reduction
    ) -> Self:
        """Each precursor is summed over fractions and combined over replicates, then rolled up."""
        table = table.select(table.has_peptide)
        peptides = table.features["peptide"].to_numpy(str)
        names, first, owner = np.unique(peptides, return_index=True, return_inverse=True)
        measured = replicates.by_measurement(table.abundance, study)
        rollup, is_covered = Rollup.learn(owner, measured), table.is_covered
        if is_covered is not None:
            is_covered = replicates.by_measurement(is_covered, study, replicates.strongest)
            is_covered = rollup.are_covered(is_covered, measured)
        return cls(
            "peptide",
            names.tolist(),
            table.features["proteins"].iloc[first].tolist(),
            rollup.total(measured),
            rollup.total(replicates.by_sample(measured, study, combine)),
            rollup.highest(replicates.by_measurement(table.evidence, study, replicates.strongest)),
            table.is_contaminant[first],
            is_covered,
        )

    @property
    def is_measured(self) -> BoolArray:
        """Whether each row has a value in any sample."""
        return np.asarray(counts(self.by_sample) > 0)

    def with_rows(self, rows: pd.DataFrame) -> Self:
        """These peptides as the `rows` of PEPTIDES, by peptide, list them. New ones are empty."""
        places = pd.Index(self.names, dtype=str).get_indexer(rows.index)

        def spread(values: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
            return _spread(values[places[places >= 0]], places >= 0, otherwise)

        return type(self)(
            self.kind,
            rows.index.tolist(),
            rows["proteins"].tolist(),
            spread(self.by_measurement),
            spread(self.by_sample),
            spread(self.evidence, 0),
            rows["is_contaminant"].to_numpy(bool),
            None if self.is_covered is None else spread(self.is_covered, True),
        )

    @staticmethod
    def of_proteins(peptides: "Abundances", groups: pd.DataFrame) -> "Abundances":
        """Roll up each group's unique peptides. `groups` are rows of PROTEIN_GROUPS."""
        rows = groups.assign(
            name=groups["protein"], proteins=groups["protein"], peptides=groups["unique_peptides"]
        )
        return peptides.rolled_up("protein", rows, is_summed=False)

    def rolled_up(self, kind: str, wholes: pd.DataFrame, is_summed: bool) -> "Abundances":
        """These peptides' sum or median profile, for each row of `wholes`.

        Those have a name, proteins, is_contaminant and a list of peptides. One whose peptides are
        not among these gets no values.
        """
        row_of = {name: row for row, name in enumerate(self.names)}
        members = [[row_of[p] for p in listed if p in row_of] for listed in wholes["peptides"]]
        rows, sizes = np.fromiter(chain(*members), int), np.fromiter(map(len, members), int)
        measured, owner = self.by_measurement[rows], np.repeat(np.cumsum(sizes > 0) - 1, sizes)
        rollup, is_covered = Rollup.learn(owner, measured), self.is_covered
        combined = rollup.total if is_summed else rollup.median_profile

        def of_all(values: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
            return _spread(values, sizes > 0, otherwise)

        if is_covered is not None:
            is_covered = of_all(rollup.are_covered(is_covered[rows], measured), True)
        return Abundances(
            kind,
            wholes["name"].tolist(),
            wholes["proteins"].tolist(),
            of_all(combined(measured)),
            of_all(combined(self.by_sample[rows])),
            of_all(rollup.highest(self.evidence[rows]), 0),
            wholes["is_contaminant"].to_numpy(bool),
            is_covered,
            of_all(rollup.mean_count(measured)),
        )

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        """From a table of ABUNDANCES."""
        metadata = ABUNDANCES.metadata(table)
        n_runs = len(metadata.runs)
        evidence = consensus.MBR + from_lists(table["is_identified"], n_runs)
        if (is_extracted := flags_from_lists(table, "is_extracted", n_runs)) is not None:
            evidence[is_extracted] = consensus.EXTRACTED
        measured = from_lists(table["by_run"], n_runs)
        return cls(
            metadata.kind,
            table["name"].to_pylist(),
            table["proteins"].to_pylist(),
            measured,
            from_lists(table["by_sample"], len(metadata.samples)),
            np.where(np.isnan(measured), 0, evidence).astype(np.int8),
            np.asarray(table["is_contaminant"].to_numpy(), bool),
            flags_from_lists(table, "is_covered", n_runs),
            None if table["n_peptides"].null_count else optional_column(table, "n_peptides"),
        )

    @classmethod
    def read(cls, folder: Path, kind: str) -> Self:
        """Read the abundances of one of KINDS from the `quant` folder of a study's results."""
        return cls.from_table(ABUNDANCES.read(folder / f"{kind}s.parquet"))

    def to_table(self, study: Study) -> pa.Table:
        is_extracted = (self.evidence == consensus.EXTRACTED) & ~np.isnan(self.by_measurement)
        columns = {
            "name": self.names,
            "proteins": self.proteins,
            "by_run": to_lists(self.by_measurement),
            "by_sample": to_lists(self.by_sample),
            "is_identified": to_lists((self.evidence == consensus.IDENTIFIED).astype(np.int8)),
            "is_extracted": to_lists(is_extracted.astype(np.int8)),
            "is_contaminant": self.is_contaminant,
            "is_covered": flags_to_lists(self.is_covered, len(self.names)),
        }
        if self.n_peptides is not None:
            columns["n_peptides"] = self.n_peptides
        runs = [run.name for run in study.first_runs]
        return ABUNDANCES.build(columns, AbundanceMetadata(self.kind, runs, list(study.samples)))

    def wide(self, study: Study) -> pd.DataFrame:
        """A column for each sample, in single precision, which is all that the features have."""
        frame = pd.DataFrame(self.by_sample.astype(np.float32), columns=list(study.concentrations))
        frame.insert(0, self.kind, self.names)
        return frame

    def details(self, study: Study) -> pd.DataFrame:
        """A row for each value of `wide`, with what it rests on."""
        cells = row, sample = np.nonzero(~np.isnan(self.by_sample))
        cvs = replicates.by_sample(self.by_measurement, study, replicates.coefficients_of_variation)
        evidence = replicates.by_sample(self.evidence, study, replicates.strongest)
        columns = {
            self.kind: pd.Categorical.from_codes(row, pd.Index(self.names)),
            "sample": pd.Categorical.from_codes(sample, pd.Index(list(study.concentrations))),
            "amount": self.by_sample[cells].astype(np.float32),
            "evidence": consensus.evidence_names(evidence[cells]),
            "replicates": replicates.by_sample(self.by_measurement, study, counts)[cells],
            "cv": cvs[cells].round(4),
        }
        return pd.DataFrame(columns)


def passing_groups(groups: pa.Table, peptides: Iterable[str]) -> pd.DataFrame:
    """The PROTEIN_GROUPS that pass, each with those of its peptides that are among `peptides`."""
    known = set(peptides)
    frame: pd.DataFrame = groups.filter(groups["passes"]).to_pandas()
    for column in ("peptides", "unique_peptides"):
        kept = [[peptide for peptide in listed if peptide in known] for listed in frame[column]]
        frame[column] = pd.Series(kept, dtype=object)
    return frame


def _spread(values: np.ndarray, is_given: BoolArray, otherwise: float) -> np.ndarray:
    rows = np.full((len(is_given), *values.shape[1:]), otherwise, values.dtype)
    rows[is_given] = values
    return rows
