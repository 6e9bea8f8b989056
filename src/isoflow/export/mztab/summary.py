"""What the sections above the PSMs are written from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.tables import notes_of
from isoflow.design.study import Study
from isoflow.export.mztab.peptides import Peptide, Term
from isoflow.export.precursors import KEY, Precursors
from isoflow.identify.fdr.levels import Level
from isoflow.quantify.abundances.table import Abundances


@dataclass(frozen=True)
class Results:
    study: Study
    precursors: Precursors
    proteins: Abundances
    settings: dict[str, Any]  # of the quantification, as the run table notes them
    peptide_q: dict[str, float | None]
    levels: list[Level]


@dataclass(frozen=True)
class Summary:
    """Of the PSMs of all runs."""

    scores: FloatArray  # each precursor's best in each run
    terms: set[Term]
    notes: list[dict[str, Any]]  # on how each run was identified

    @classmethod
    def of(cls, precursors: Precursors, runs: Iterable[pa.Table]) -> Self:
        wanted = pd.MultiIndex.from_frame(precursors.features[KEY])
        scores, peptides, notes = [], set(), []
        for matches in runs:
            psms = matches.select([*KEY, "score"]).to_pandas()
            scores.append(psms.groupby(KEY)["score"].max().reindex(wanted).to_numpy(np.float32))
            peptides.update(matches["peptide"].to_pylist())
            notes.append(notes_of(matches))
        terms = {term for peptide in peptides for term in Peptide.parse(peptide).terms}
        return cls(np.column_stack(scores), terms, notes)
