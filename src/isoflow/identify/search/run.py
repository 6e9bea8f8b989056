"""The search of one run, from its spectra to the table of its hits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.tables import FLOAT32
from isoflow.identify.engines.engine import Engine
from isoflow.identify.engines.settings import MAX_ISOTOPE_ERROR
from isoflow.identify.precursors.finder import NONE
from isoflow.identify.precursors.isolation import is_dia, with_precursors
from isoflow.identify.precursors.queries import build_queries, query_spectra, stated_queries
from isoflow.identify.psms.confidence import Confidence, judged_by_decoys
from isoflow.identify.psms.hits import psm_table
from isoflow.identify.psms.metadata import FirstPass, PsmMetadata, Score, Search, Skipped
from isoflow.identify.psms.tables import COISOLATED, PRIMARY, PSMS
from isoflow.identify.resolution import sign_of_low_resolution, usual_tolerances
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.hits import Hits, choose_hits
from isoflow.identify.search import first_pass
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.spectra.features import FEATURES
from isoflow.spectra.msms import MSMS

ENGINES_OWN_RULES = ("expectation", "mascot_score")
MAX_LOST_PEAKS = 0.2  # of those behind the engine's score, if that is to judge the hit


def search_run(
    engine: Engine,
    msms: pa.Table,
    confidence: Confidence,
    stem: Path,
    features: pa.Table | None = None,
) -> pa.Table:
    """PSMS with all hits of a table of MSMS, decoys too.

    The run's FEATURES guide the search, if they are given. An external engine's result file is
    kept as `stem` plus a suffix. Unless `confidence` asks for a rule of the engine's own, scores
    and q-values rest on fixed weights, until the study's FDR has learned its discriminant.
    """
    engine.check_rule(confidence)
    msms = with_precursors(msms)
    if MSMS.metadata(msms).is_diapasef:
        return _not_searched(Skipped.DIAPASEF)
    if not len(msms):
        return _not_searched(Skipped.NO_SPECTRA)
    if (dia := is_dia(msms)) and features is None:
        return _not_searched(Skipped.UNGUIDED_DIA)
    queries = stated_queries(msms) if features is None else build_queries(msms, features, dia)
    if not queries["is_searched"].any():
        return _not_searched(Skipped.NO_FEATURES)

    def propose(asked: pd.DataFrame, within: Tolerances) -> tuple[Candidates, PsmMetadata]:
        rows, metadata = engine.propose(query_spectra(msms, asked), within, confidence, stem)
        return Candidates.of(rows.dropna(subset="score"), asked, within.isotope_errors), metadata

    settings, sign, corrected = engine.settings, sign_of_low_resolution(msms), None
    tolerances = settings.tolerances(usual_tolerances(sign))
    if features is None:
        tolerances = tolerances._replace(isotope_errors=MAX_ISOTOPE_ERROR)
    else:
        wide = first_pass.widened(tolerances)
        if calibrants := propose(first_pass.sampled(queries, msms), wide)[0].calibrants():
            calibrations = first_pass.calibrate(calibrants, msms, tolerances)
            tolerances = settings.tolerances(first_pass.fitting_tolerances(calibrations, wide))
            msms, queries = first_pass.recalibrated(msms, queries, calibrations)
            errors = (Tolerance(float(np.median(fit.drift)), fit.unit) for fit in calibrations)
            corrected = FirstPass(len(calibrants), *errors)

    candidates, metadata = propose(searched := queries[queries["is_searched"]], tolerances)
    search = Search(
        engine.name,
        len(msms),
        len(searched),
        tolerances.precursors,
        tolerances.fragments,
        is_guided=features is not None,
        is_dia=dia,
        is_fragment_tolerance_given=settings.fragment_tolerance is not None,
        low_resolution=sign,
        first_pass=corrected,
        variable_mods=", ".join(map(str, settings.variable)),
    )
    if not candidates:
        return psm_table([], PsmMetadata(search=search, warnings=metadata.warnings))
    features = FEATURES.schema.empty_table() if features is None else features
    cuts, threads = settings.enzyme.cuts, engine.resources.threads
    hits = choose_hits(candidates, queries, msms, features, tolerances, cuts, threads)
    return _judged(hits, msms, features, confidence, replace(metadata, search=search))


def _not_searched(reason: Skipped) -> pa.Table:
    return psm_table([], PsmMetadata(skipped=reason))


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
