"""The two passes of the guided search, and the table of its hits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.tables import PSMS, with_notes
from isoflow.identify.precursors.isolation import is_dia
from isoflow.identify.precursors.queries import build_queries, query_spectra, with_queries
from isoflow.identify.psms.confidence import Confidence, judged_by_decoys
from isoflow.identify.psms.hits import COISOLATED, PRIMARY, not_searched, psm_table
from isoflow.identify.scoring.discriminant import DISCRIMINANT, discriminant_scores, sequences_of
from isoflow.identify.scoring.hits import choose_hits
from isoflow.identify.search import first_pass
from isoflow.identify.search.first_pass import Calibrations
from isoflow.identify.tolerances import Tolerances

FIXED_SCORE = "isoflow's score with fixed weights"
ENGINES_OWN_RULES = ("expectation", "mascot_score")
MIN_OWN_PEAKS = 0.8  # of those behind the engine's score, if that is to judge the hit


class Candidates(NamedTuple):
    # query (a row of the spectra), peptide, proteins, is_decoy, is_semi_specific and score; and
    # is_confident from an engine that has rules of its own
    rows: pd.DataFrame
    notes: dict[str, Any]


@dataclass(frozen=True)
class GuidedSearch:
    engine: str
    propose: Callable[[pa.Table, Tolerances], Candidates]
    tolerances: Tolerances
    are_automatic: tuple[bool, bool]  # whether the data may overrule each of the two
    cuts: str  # the residues at which the enzyme cuts
    threads: int = 1

    def search(self, msms: pa.Table, features: pa.Table, confidence: Confidence) -> pa.Table:
        dia = is_dia(msms)
        queries = build_queries(msms, features, dia)
        if not queries["is_searched"].any():
            return not_searched("its DIA windows hold no feature")

        wide = first_pass.widened(self.tolerances)
        sample = self._candidates(msms, first_pass.sampled(queries, msms), wide).rows
        calibrations = first_pass.calibrate(first_pass.calibrants(sample), msms, self.tolerances)
        tolerances = self._tolerances(calibrations, wide)
        msms, queries = first_pass.recalibrated(msms, queries, calibrations)

        searched = queries[queries["is_searched"]]
        candidates, notes = self._candidates(msms, searched, tolerances)
        psms = psm_table([], "there are no hits")
        if len(candidates):
            hits, subscores = choose_hits(
                candidates, queries, msms, features, tolerances, self.cuts, self.threads
            )
            psms = self._judged(hits, subscores, msms, confidence, notes, tolerances)
        kind = "DIA spectra" if dia else "spectra"
        summary = f"{self.engine} searched {len(msms):,} {kind} for {len(searched):,} precursors"
        return with_notes(
            psms,
            search=f"{summary}, with {tolerances}. {_on_calibration(calibrations)}",
            **tolerances.notes(),
            is_guided=True,
            is_dia=dia,
            warnings=notes.get("warnings", []),
        )

    def _candidates(self, msms: pa.Table, queries: pd.DataFrame, within: Tolerances) -> Candidates:
        rows, notes = self.propose(query_spectra(msms, queries), within)
        return Candidates(with_queries(rows.dropna(subset="score"), queries), notes)

    def _tolerances(self, calibrations: Calibrations, wide: Tolerances) -> Tolerances:
        if not calibrations.n_psms:
            return self.tolerances
        fitting = first_pass.fitting_tolerances(calibrations, wide)
        return Tolerances(
            fitting.precursors if self.are_automatic[0] else self.tolerances.precursors,
            fitting.fragments if self.are_automatic[1] else self.tolerances.fragments,
        )

    def _judged(
        self,
        hits: pd.DataFrame,
        subscores: pd.DataFrame,
        msms: pa.Table,
        confidence: Confidence,
        notes: dict[str, Any],
        tolerances: Tolerances,
    ) -> pa.Table:
        scans = msms.select(["native_id", "rt_min", "inv_k0"]).take(hits["scan"].to_numpy())
        hits = hits.join(scans.to_pandas()).assign(
            mz=hits["observed_mz"].round(7), kind=np.where(hits["is_primary"], PRIMARY, COISOLATED)
        )
        if confidence.rule in ENGINES_OWN_RULES:
            hits = hits[subscores["own_peaks"] >= MIN_OWN_PEAKS].assign(q=np.nan)
        else:
            values, is_decoy = subscores.to_numpy(np.float32), hits["is_decoy"].to_numpy()
            scores = discriminant_scores(values, is_decoy, sequences_of(hits["peptide"]))
            name = FIXED_SCORE if scores is None else DISCRIMINANT
            hits["score"] = (values[:, 0].astype(float) if scores is None else scores).round(4)
            hits["q"], hits["is_confident"], notes = judged_by_decoys(
                hits["score"].to_numpy(), is_decoy, hits["kind"].to_numpy(), confidence.fdr
            )
            resolution = "low" if tolerances.fragments.is_wide else "high"
            notes |= {"rule": f"{notes['rule']} on {name}", "score": name}
            notes |= {"subscores": list(subscores), "rescoring": f"{self.engine}, {resolution}"}
            hits["subscores"] = pd.Series(list(values))
        return PSMS.build(hits.sort_values(["rt_min", "mz", "native_id"]), **notes)


def _on_calibration(found: Calibrations) -> str:
    if not found.n_psms:
        return "A first pass found too few PSMs to recalibrate m/z"
    precursors, fragments = (f"{each.offset:+.2g} {each.unit}" for each in found[:2])
    return (
        f"{found.n_psms:,} PSMs of a first pass corrected median errors of {precursors} in "
        f"precursors and {fragments} in fragments"
    )
