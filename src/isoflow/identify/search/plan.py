"""What a run's main search will ask of the engine, after any first pass."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.identify.engines.engine import Engine
from isoflow.identify.engines.settings import MAX_ISOTOPE_ERROR
from isoflow.identify.precursors.isolation import is_dia, with_precursors
from isoflow.identify.precursors.queries import build_queries, query_spectra, stated_queries
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import FirstPass, Search, Skipped
from isoflow.identify.resolution import sign_of_low_resolution, usual_tolerances
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.search import first_pass
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.spectra.msms import MSMS


class Plan(NamedTuple):
    """A run's spectra and queries, recalibrated if the first pass allowed it."""

    msms: pa.Table
    queries: pd.DataFrame
    tolerances: Tolerances
    search: Search

    @property
    def searched(self) -> pd.DataFrame:
        return self.queries[self.queries["is_searched"]]


def plan_search(
    engine: Engine, msms: pa.Table, confidence: Confidence, stem: Path, features: pa.Table | None
) -> Plan | Skipped:
    """The plan, or the reason not to search the run. The arguments are those of `search_run`."""
    engine.check_rule(confidence)
    msms = with_precursors(msms)
    if MSMS.metadata(msms).is_diapasef:
        return Skipped.DIAPASEF
    if not len(msms):
        return Skipped.NO_SPECTRA
    if (dia := is_dia(msms)) and features is None:
        return Skipped.UNGUIDED_DIA
    queries = stated_queries(msms) if features is None else build_queries(msms, features, dia)
    if not queries["is_searched"].any():
        return Skipped.NO_FEATURES

    settings, sign, corrected = engine.settings, sign_of_low_resolution(msms), None
    tolerances = settings.tolerances(usual_tolerances(sign))
    if features is None:
        tolerances = tolerances._replace(isotope_errors=MAX_ISOTOPE_ERROR)
    else:
        wide, sample = first_pass.widened(tolerances), first_pass.sampled(queries, msms)
        rows = engine.propose(query_spectra(msms, sample), wide, confidence, stem).rows
        if calibrants := Candidates.of(rows.dropna(subset="score"), sample).calibrants():
            calibrations = first_pass.calibrate(calibrants, msms, tolerances)
            tolerances = settings.tolerances(first_pass.fitting_tolerances(calibrations, wide))
            msms, queries = first_pass.recalibrated(msms, queries, calibrations)
            errors = (Tolerance(float(np.median(fit.drift)), fit.unit) for fit in calibrations)
            corrected = FirstPass(len(calibrants), *errors)
    search = Search(
        engine.name,
        len(msms),
        int(queries["is_searched"].sum()),
        tolerances.precursors,
        tolerances.fragments,
        is_guided=features is not None,
        is_dia=dia,
        is_fragment_tolerance_given=settings.fragment_tolerance is not None,
        low_resolution=sign,
        first_pass=corrected,
        variable_mods=", ".join(map(str, settings.variable)),
    )
    return Plan(msms, queries, tolerances, search)
