"""The search of one run, from its spectra to the table of its hits."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.tables import FLOAT32
from isoflow.identify.engines.engine import Engine
from isoflow.identify.precursors.finder import NONE
from isoflow.identify.precursors.queries import query_spectra
from isoflow.identify.psms.confidence import Confidence, judged_by_decoys
from isoflow.identify.psms.hits import psm_table
from isoflow.identify.psms.metadata import PsmMetadata, Score, Skipped
from isoflow.identify.psms.tables import COISOLATED, PRIMARY, PSMS
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.hits import Hits, choose_hits
from isoflow.identify.search.parts import joined
from isoflow.identify.search.plan import plan_search
from isoflow.spectra.features import FEATURES

ENGINES_OWN_RULES = ("expectation", "mascot_score")
MAX_LOST_PEAKS = 0.2  # of those behind the engine's score, if that is to judge the hit


def search_run(
    engine: Engine,
    msms: pa.Table,
    confidence: Confidence,
    stem: Path,
    features: pa.Table | None = None,
    parts: Sequence[pa.Table] = (),
) -> pa.Table:
    """PSMS with all hits of a table of MSMS, decoys too.

    The run's FEATURES guide the search, if they are given. An external engine's result file is
    kept as `stem` plus a suffix. Unless `confidence` asks for a rule of the engine's own, scores
    and q-values rest on fixed weights, until the study's FDR has learned its discriminant.
    `parts` are the CANDIDATES of all the run's parts, if `search_part` has already found those.
    """
    plan = plan_search(engine, msms, confidence, stem, features)
    if isinstance(plan, Skipped):
        return psm_table([], PsmMetadata(skipped=plan))
    (msms, queries, tolerances, search), searched = plan, plan.searched
    if parts:
        rows, metadata = joined(parts)
    else:
        rows, metadata = engine.propose(query_spectra(msms, searched), tolerances, confidence, stem)
    candidates = Candidates.of(rows.dropna(subset="score"), searched, tolerances.isotope_errors)
    if not candidates:
        return psm_table([], PsmMetadata(search=search, warnings=metadata.warnings))
    features = FEATURES.empty() if features is None else features
    cuts, threads = engine.settings.enzyme.cuts, engine.resources.threads
    hits = choose_hits(candidates, queries, msms, features, tolerances, cuts, threads)
    return _judged(hits, msms, features, confidence, replace(metadata, search=search))


def _judged(
    hits: Hits, msms: pa.Table, features: pa.Table, confidence: Confidence, metadata: PsmMetadata
) -> pa.Table:
    rows, feature = hits.rows, hits.rows["feature"].to_numpy()
    scans = msms.select(["native_id", "rt_min", "inv_k0"]).take(rows["scan"].to_numpy())
    rows = rows.join(scans.to_pandas()).assign(
        mz=rows["observed_mz"].round(7), kind=np.where(rows["is_primary"], PRIMARY, COISOLATED)
    )
    lists = {"runners_up": hits.runners_up}
    if confidence.rule in ENGINES_OWN_RULES:
        rows["q"], kept = np.nan, rows[rows["lost_peaks"] <= MAX_LOST_PEAKS]
    else:
        values, kept = hits.subscores.to_numpy(np.float32), rows
        lists["subscores"] = pa.array(list(values), pa.list_(FLOAT32))
        rows["score"] = values[:, 0].astype(float).round(4)
        score, is_decoy, kind = (rows[name].to_numpy() for name in ("score", "is_decoy", "kind"))
        rows["q"], rows["is_confident"], by_decoys = judged_by_decoys(
            score, is_decoy, kind, confidence.fdr
        )
        metadata = replace(metadata, score=Score.FIXED_WEIGHTS, filter=by_decoys, file=None)
        metadata = replace(metadata, has_decoys=True, subscores=tuple(map(str, hits.subscores)))
    feature_id = features["feature_id"].take(pa.array(feature, mask=feature == NONE))
    calibration = hits.calibration and hits.calibration.smoothed()
    columns = dict(rows.items()) | lists | {"feature_id": feature_id}
    psms = PSMS.build(columns, replace(metadata, calibration=calibration))
    return psms.take(kept.sort_values(["rt_min", "mz", "native_id"]).index.to_numpy())
