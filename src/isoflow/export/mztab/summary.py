"""What the sections above the PSMs are written from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.design.study import Study
from isoflow.export.mztab.cells import NULL
from isoflow.export.mztab.groups import Groups
from isoflow.export.mztab.ms_runs import spectra_refs
from isoflow.export.mztab.peptides import PeptideCells
from isoflow.export.precursors import KEY, Precursors
from isoflow.export.provenance.terms import Term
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
    groups: Groups


@dataclass(frozen=True)
class Summary:
    """What the other sections need to know of the PSMs of all runs."""

    scores: FloatArray  # each precursor's best in each run
    group_scores: FloatArray  # the same of each protein group
    best_spectra: list[str]  # of each precursor, its best PSM's spectra_ref
    terms: set[Term]
    identifications: list[PsmMetadata]  # of each run
    native_ids: list[str]  # one of each run, which shows their format

    @classmethod
    def of(cls, results: Results, runs: Iterable[pa.Table]) -> Self:
        wanted = pd.MultiIndex.from_frame(results.precursors.features[KEY])
        scores, group_scores, peptides, identifications, native_ids = [], [], set(), [], []
        best_spectra, best = np.full(len(wanted), NULL, object), np.full(len(wanted), -np.inf)
        for run, matches in enumerate(runs, 1):
            psms = matches.select([*KEY, "score"]).to_pandas()
            psms["spectrum"] = spectra_refs(matches, run)
            tops = psms.sort_values("score", ascending=False).drop_duplicates(KEY)
            tops = tops.set_index(KEY).reindex(wanted)
            scores.append(tops["score"].to_numpy(np.float32))
            group_scores.append(results.groups.best_scores(psms))
            spectra = tops["spectrum"].astype(object).fillna(NULL).to_numpy()
            is_better = (spectra != NULL) & ((scores[-1] > best) | (best_spectra == NULL))
            best_spectra[is_better] = spectra[is_better]
            best[is_better] = np.fmax(scores[-1][is_better], -np.inf)
            peptides.update(psms["peptide"])
            identifications.append(MATCHES.metadata(matches))
            native_ids.append(next(filter(None, matches["native_id"].to_pylist()), ""))
        terms = {term for name in peptides for term in PeptideCells.parse(name).terms.values()}
        by_run = np.column_stack(scores), np.column_stack(group_scores)
        return cls(*by_run, best_spectra.tolist(), terms, identifications, native_ids)
