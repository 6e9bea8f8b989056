"""What the sections above the PSMs are written from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.design.study import Study
from isoflow.export.mztab.peptides import PeptideCells, Term
from isoflow.export.precursors import KEY, Precursors
from isoflow.identify.fdr.levels import Level
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.tables import MATCHES
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.run_table import QuantificationMetadata


@dataclass(frozen=True)
class Results:
    study: Study
    precursors: Precursors
    proteins: Abundances
    settings: QuantificationMetadata
    peptide_q: dict[str, float | None]
    levels: list[Level]


@dataclass(frozen=True)
class Summary:
    """What the other sections need to know of the PSMs of all runs."""

    scores: FloatArray  # each precursor's best in each run
    terms: set[Term]
    identifications: list[PsmMetadata]  # of each run

    @classmethod
    def of(cls, precursors: Precursors, runs: Iterable[pa.Table]) -> Self:
        wanted = pd.MultiIndex.from_frame(precursors.features[KEY])
        scores, peptides, identifications = [], set(), []
        for matches in runs:
            psms = matches.select([*KEY, "score"]).to_pandas()
            scores.append(psms.groupby(KEY)["score"].max().reindex(wanted).to_numpy(np.float32))
            peptides.update(matches["peptide"].to_pylist())
            identifications.append(MATCHES.metadata(matches))
        terms = {term for peptide in peptides for term in PeptideCells.parse(peptide).terms}
        return cls(np.column_stack(scores), terms, identifications)
