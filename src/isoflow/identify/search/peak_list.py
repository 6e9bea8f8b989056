"""The spectra of the guided search, for an engine that isoflow does not run."""

import logging

import pyarrow as pa

from isoflow.core.errors import IsoflowError
from isoflow.identify.precursors.finder import NONE
from isoflow.identify.precursors.isolation import is_dia
from isoflow.identify.precursors.queries import build_queries, nearest_queries, query_spectra
from isoflow.identify.resolution import sign_of_low_resolution, usual_tolerances
from isoflow.identify.scoring.candidates import MIN_CALIBRANTS, Candidates
from isoflow.identify.search import first_pass

log = logging.getLogger(__name__)

USUAL_WITH_FEATURE = 0.3  # the share of precursors, at the very least


def feature_spectra(msms: pa.Table, features: pa.Table, psms: pa.Table | None) -> pa.Table:
    """A spectrum for each precursor of each scan. The run's confident `psms` recalibrate m/z."""
    queries = build_queries(msms, features, is_dia(msms)).query("is_searched")
    picked = queries[queries["is_primary"]]
    if len(picked) and (picked["feature"] != NONE).sum() < USUAL_WITH_FEATURE * len(msms):
        log.warning("Few of the run's precursors have a feature. Check that both are of one run.")
    if psms is not None:
        found = Candidates.of(nearest_queries(psms, query_spectra(msms, queries)), queries)
        if len(found) < MIN_CALIBRANTS:
            raise IsoflowError(
                f"Only {len(found)} PSMs fit the run's precursors, and recalibrating takes "
                f"{MIN_CALIBRANTS}. Check that they are this run's, or leave them out."
            )
        tolerances = usual_tolerances(sign_of_low_resolution(msms))
        calibrations = first_pass.calibrate(found, msms, tolerances)
        msms, queries = first_pass.recalibrated(msms, queries, calibrations)
    return query_spectra(msms, queries)
