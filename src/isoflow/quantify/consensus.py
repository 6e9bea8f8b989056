"""Consensus features: one ion followed through all runs, with its abundance in each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.tables import CONSENSUS_FEATURES, TableFormat, notes_of
from isoflow.quantify.alignment import Alignment
from isoflow.quantify.coordinates import NONE
from isoflow.quantify.linking import Links
from isoflow.quantify.matrices import counts, from_lists, ratio, to_lists
from isoflow.quantify.runs import RunFeatures

EVIDENCE = ("extracted", "transferred", "identified")  # from the weakest
EXTRACTED, MBR, IDENTIFIED = range(len(EVIDENCE))
STORED_AS = {"abundance": "amount", "feature_id": "feature_id", "mbr_q": "transfer_q"}


@dataclass(frozen=True)
class ConsensusFeatures:
    """The matrices have a row for each consensus feature and a column for each run."""

    runs: list[str]
    features: pd.DataFrame  # peptide is empty if unidentified; retention times are the reference's
    abundance: FloatArray  # NaN where missing
    feature_id: IntArray  # 0 where missing or extracted
    mbr_q: FloatArray  # NaN unless matched between runs or extracted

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
            abundance[features, column] = run.intensity[rows]
            feature_id[features, column] = run.feature_id[rows]
            apex = alignment.time(run.coordinates.rt[rows])
            before[features] += apex - alignment.time(run.rt_start[rows])
            after[features] += alignment.time(run.rt_end[rows]) - apex
        frame = links.features.reset_index(drop=True).astype(
            {"rt_apex": float, "faims_cv": float, "inv_k0": float}
        )
        frame = frame.assign(
            ion_id=frame.index + 1,
            rt_start=frame["rt_apex"] - ratio(before, counts(abundance)),
            rt_end=frame["rt_apex"] + ratio(after, counts(abundance)),
        ).round({"mz": 6, "rt_apex": 4, "rt_start": 4, "rt_end": 4, "inv_k0": 4})
        return cls([run.name for run in runs], frame, abundance, feature_id, links.mbr_q)

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        runs, stored = notes_of(table)["runs"], list(STORED_AS.values())
        abundance, feature_id, mbr_q = (from_lists(table[name], len(runs)) for name in stored)
        frame = table.drop_columns(stored).to_pandas()
        return cls(runs, frame, abundance, feature_id.astype(np.int32), mbr_q)

    def to_table(self, kind: TableFormat = CONSENSUS_FEATURES) -> pa.Table:
        columns = {stored: to_lists(getattr(self, name)) for name, stored in STORED_AS.items()}
        return kind.build(dict(self.features.items()) | columns, runs=self.runs)

    @property
    def has_peptide(self) -> BoolArray:
        return np.asarray(self.features["peptide"] != "", bool)

    @property
    def is_contaminant(self) -> BoolArray:
        return np.asarray(self.features["is_contaminant"], bool)

    @property
    def is_mbr(self) -> BoolArray:
        return np.asarray(~np.isnan(self.mbr_q) & (self.feature_id > 0))

    @property
    def is_extracted(self) -> BoolArray:
        return np.asarray(~np.isnan(self.mbr_q) & (self.feature_id == 0))

    @property
    def is_identified(self) -> BoolArray:
        return np.asarray(self.has_peptide[:, None] & (self.feature_id > 0) & ~self.is_mbr)

    @property
    def evidence(self) -> IntArray:
        """Positions in EVIDENCE, which mean nothing where a value is missing."""
        return np.asarray(np.int8(MBR) * self.is_mbr + np.int8(IDENTIFIED) * self.is_identified)

    def select(self, rows: BoolArray | IntArray) -> Self:
        matrices = {name: getattr(self, name)[rows] for name in STORED_AS}
        return replace(self, features=self.features.iloc[rows].reset_index(drop=True), **matrices)

    def without_decoys(self) -> Self:
        table = self.select(~self.features["is_decoy"].to_numpy(bool))
        return replace(table, features=table.features.assign(ion_id=table.features.index + 1))

    def normalised(self, factors: FloatArray) -> Self:
        factors = np.nan_to_num(factors, nan=1)
        return replace(self, abundance=np.divide(self.abundance, factors, dtype=np.float32))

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
        )


@dataclass(frozen=True)
class LinkedStudy:
    consensus: ConsensusFeatures  # with the further columns and the decoys of LINKS
    runs: pa.Table  # RUNS, as far as it is known. The note `signal` is their summed intensity.


def evidence_names(evidence: IntArray) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(evidence, pd.Index(EVIDENCE))
