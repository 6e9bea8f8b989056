"""Consensus features: one ion followed through all runs, with its abundance in each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.tables import TableFormat
from isoflow.quantify import matrices
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import NONE
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking.links import Links
from isoflow.quantify.linking.tables import CONSENSUS_FEATURES, ConsensusMetadata

EVIDENCE = ("extracted", "transferred", "identified")  # from the weakest
EXTRACTED, MBR, IDENTIFIED = range(len(EVIDENCE))
STORED_AS = {"abundance": "amount", "feature_id": "feature_id", "mbr_q": "transfer_q"}
FLAGS = ("is_covered", "is_clipped")


@dataclass(frozen=True)
class ConsensusFeatures:
    """The matrices have a row for each consensus feature and a column for each run."""

    runs: list[str]
    features: pd.DataFrame  # peptide is empty if unidentified; retention times are the reference's
    abundance: FloatArray  # NaN where missing
    feature_id: IntArray  # 0 where the run has no feature of it
    mbr_q: FloatArray  # NaN unless matched between runs or extracted
    is_covered: BoolArray | None = None  # by the run's method; None if all are
    is_clipped: BoolArray | None = None  # by a saturated detector; None if none is

    @classmethod
    def measure(
        cls, links: Links, runs: Sequence[RunFeatures], alignments: Sequence[Alignment]
    ) -> Self:
        abundance = np.full(links.rows.shape, np.nan, np.float32)
        feature_id = np.zeros(links.rows.shape, np.int32)
        before, after = np.zeros(len(abundance)), np.zeros(len(abundance))
        for column, (run, alignment) in enumerate(zip(runs, alignments, strict=True)):
            features = np.flatnonzero(links.rows[:, column] != NONE)
            rows = links.rows[features, column]
            abundance[features, column] = np.where(
                run.are_features(rows), run.intensity[rows], np.nan
            )
            feature_id[features, column] = run.feature_id[rows]
            apex = alignment.time(run.coordinates.rt[rows])
            before[features] += apex - alignment.time(run.rt_start[rows])
            after[features] += alignment.time(run.rt_end[rows]) - apex
        floats = {"rt_apex": float, "faims_cv": float, "inv_k0": float}
        frame = links.features.reset_index(drop=True).astype(floats)
        n_runs = np.count_nonzero(links.rows != NONE, axis=1)
        frame = frame.assign(
            ion_id=frame.index + 1,
            rt_start=frame["rt_apex"] - matrices.ratio(before, n_runs),
            rt_end=frame["rt_apex"] + matrices.ratio(after, n_runs),
        ).round({"mz": 6, "rt_apex": 4, "rt_start": 4, "rt_end": 4, "inv_k0": 4})
        return cls([run.name for run in runs], frame, abundance, feature_id, links.mbr_q)

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        runs, stored = CONSENSUS_FEATURES.metadata(table).runs, list(STORED_AS.values())
        abundance, feature_id, mbr_q = (matrices.from_lists(table[n], len(runs)) for n in stored)
        names = [name for name in table.column_names if name not in (*stored, *FLAGS)]
        flags = (matrices.flags_from_lists(table, name, len(runs)) for name in FLAGS)
        frame = table.select(names).to_pandas()
        return cls(runs, frame, abundance, feature_id.astype(np.int32), mbr_q, *flags)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read them from the `quant` folder of a study's results."""
        return cls.from_table(CONSENSUS_FEATURES.read(folder / "ions.parquet"))

    def to_table(self, kind: TableFormat[ConsensusMetadata] = CONSENSUS_FEATURES) -> pa.Table:
        columns = {stored: matrices.to_lists(getattr(self, n)) for n, stored in STORED_AS.items()}
        columns |= {n: matrices.flags_to_lists(getattr(self, n), len(self.features)) for n in FLAGS}
        return kind.build(dict(self.features.items()) | columns, ConsensusMetadata(self.runs))

    @property
    def has_peptide(self) -> BoolArray:
        return np.asarray(self.features["peptide"] != "", bool)

    @property
    def is_contaminant(self) -> BoolArray:
        return np.asarray(self.features["is_contaminant"], bool)

    @property
    def shared_rt(self) -> FloatArray:
        """Each apex on the axis of the main reference, and NaN for those of another."""
        references = self.features["reference"]
        is_main = references.isin(references.mode()[:1])
        return np.asarray(self.features["rt_apex"].where(is_main), float)

    @property
    def n_not_covered(self) -> IntArray:
        if self.is_covered is None:
            return np.zeros(len(self.runs), int)
        return np.asarray(np.sum(~self.is_covered, axis=0))

    @property
    def is_mbr(self) -> BoolArray:
        return np.asarray(~np.isnan(self.mbr_q) & (self.feature_id > 0))

    @property
    def is_extracted(self) -> BoolArray:
        return np.asarray(~np.isnan(self.mbr_q) & (self.feature_id == 0))

    @property
    def is_identified(self) -> BoolArray:
        return np.asarray(
            self.has_peptide[:, None] & ~np.isnan(self.abundance) & np.isnan(self.mbr_q)
        )

    @property
    def evidence(self) -> IntArray:
        """Positions in EVIDENCE, which mean nothing where a value is missing."""
        return np.asarray(np.int8(MBR) * self.is_mbr + np.int8(IDENTIFIED) * self.is_identified)

    def select(self, rows: BoolArray | IntArray) -> Self:
        selected = {name: matrix[rows] for name, matrix in self._matrices().items()}
        return replace(self, features=self.features.iloc[rows].reset_index(drop=True), **selected)

    def of_runs(self, columns: list[int]) -> Self:
        selected = {name: matrix[:, columns] for name, matrix in self._matrices().items()}
        return replace(self, runs=[self.runs[n] for n in columns], **selected)

    def without_decoys(self) -> Self:
        table = self.select(~self.features["is_decoy"].to_numpy(bool))
        return replace(table, features=table.features.assign(ion_id=table.features.index + 1))

    def within(self, is_covered: BoolArray) -> Self:
        """A copy without the values that a run's method did not cover, such as peaks cut short."""
        if is_covered.all():
            return self
        return replace(
            self,
            abundance=np.where(is_covered, self.abundance, np.float32(np.nan)),
            feature_id=self.feature_id * is_covered,
            mbr_q=np.where(is_covered, self.mbr_q, np.float32(np.nan)),
            is_covered=is_covered,
        )

    def precursors(self) -> pd.DataFrame:
        """A row for each value of an identified consensus feature."""
        feature, run = np.nonzero(self.has_peptide[:, None] & ~np.isnan(self.abundance))
        feature_id = self.feature_id[feature, run]
        described = ["ion_id", "peptide", "proteins", "charge", "faims_cv", "mz", "rt_apex"]
        return self.features.iloc[feature][[*described, "inv_k0"]].assign(
            run=pd.Categorical.from_codes(run, pd.Index(self.runs)),
            feature_id=pd.arrays.IntegerArray(feature_id, feature_id == 0),
            amount=self.abundance[feature, run],
            evidence=evidence_names(self.evidence[feature, run]),
            transfer_q=self.mbr_q[feature, run],
            alternatives=self.features["alternatives"].to_numpy()[feature],
            is_clipped=self.is_clipped is not None and self.is_clipped[feature, run],
        )

    def _matrices(self) -> dict[str, Any]:
        named = {name: getattr(self, name) for name in (*STORED_AS, *FLAGS)}
        return {name: matrix for name, matrix in named.items() if matrix is not None}


@dataclass(frozen=True)
class LinkedStudy:
    """A study's consensus features and its runs, before normalisation."""

    consensus: ConsensusFeatures  # with the further columns and the decoys of LINKS
    runs: pa.Table  # RUNS, as far as alignment fills it in


def evidence_names(evidence: IntArray) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(evidence, pd.Index(EVIDENCE))
