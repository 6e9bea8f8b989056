"""Precursors as other tools count them: one for each peptide and charge, whatever the voltage."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.quantify.abundances.table import passing_groups
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.matrices import counts

KEY = ["peptide", "charge"]


@dataclass(frozen=True)
class Precursors:
    """The matrices have a row for each precursor and a column for each run."""

    features: pd.DataFrame  # of each precursor, the consensus feature that most runs have
    abundance: FloatArray  # summed over FAIMS voltages; NaN where missing
    evidence: IntArray  # as `ConsensusFeatures.evidence`
    groups: pd.DataFrame  # the PROTEIN_GROUPS with a unique peptide among them

    @classmethod
    def of(cls, table: ConsensusFeatures, groups: pa.Table) -> Self:
        table = table.select(table.has_peptide & (counts(table.abundance) > 0))
        listed = passing_groups(groups, table.features["peptide"])
        owner = table.features.groupby(KEY).ngroup().to_numpy()
        commonest = pd.Series(counts(table.abundance)).groupby(owner).idxmax().to_numpy(int)
        return cls(
            table.features.iloc[commonest].reset_index(drop=True),
            np.asarray(pd.DataFrame(table.abundance).groupby(owner).sum(min_count=1)),
            np.asarray(pd.DataFrame(table.evidence).groupby(owner).max(), np.int8),
            listed[listed["unique_peptides"].map(len) > 0].reset_index(drop=True),
        )
