"""One discriminant for all the runs of a study that were searched alike."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import with_columns
from isoflow.identify.psms.metadata import Score
from isoflow.identify.psms.qvalues import accept_psms, peptide_keys
from isoflow.identify.psms.tables import MATCHES, confident_targets
from isoflow.identify.scoring.discriminant import Discriminant, sequences_of

SEED = 1
MAX_TRAINING_HITS = 100_000
COLUMNS = ["peptide", "is_decoy", "subscores"]


def learn_discriminants(runs: Iterable[pa.Table]) -> dict[Hashable, Discriminant]:
    """One for each `_search_kind`, from a random sample so that memory does not grow with runs."""
    rng = np.random.default_rng(SEED)
    samples: dict[Hashable, list[pa.Table]] = defaultdict(list)
    for hits in runs:
        if name := _search_kind(hits):
            drawn = hits.select(COLUMNS).append_column("lot", pa.array(rng.random(len(hits))))
            sample = pa.concat_tables([*samples[name], drawn.replace_schema_metadata()])
            samples[name] = [sample.sort_by("lot")[:MAX_TRAINING_HITS]]
    fits = {
        name: Discriminant.fit(_subscores(hits), hits["is_decoy"].to_numpy(), _sequences(hits))
        for name, (hits,) in samples.items()
    }
    return {name: fit for name, fit in fits.items() if fit}


def rescored(hits: pa.Table, discriminants: dict[Hashable, Discriminant]) -> pa.Table:
    """A run's MATCHES with the discriminant as their score, if its kind of search has one."""
    if not (discriminant := discriminants.get(_search_kind(hits))):
        return hits
    scores = discriminant.scores(_subscores(hits), _sequences(hits)).round(4)
    return MATCHES.updated(with_columns(hits, score=scores), score=Score.DISCRIMINANT)


def confident_alone(psms: pa.Table) -> pa.Table:
    """A run's confident targets, rescored alone, for work that precedes the study's FDR."""
    if (discriminants := learn_discriminants([psms])) and (rule := MATCHES.metadata(psms).filter):
        scored = rescored(psms, discriminants)
        score, is_decoy, kind = (scored[name].to_numpy() for name in ("score", "is_decoy", "kind"))
        peptide = peptide_keys(psms["peptide"].to_pylist())
        accepted = accept_psms(score, is_decoy, kind, rule.threshold, peptide)
        psms = with_columns(psms, is_confident=accepted.passes)
    return confident_targets(psms)


def _search_kind(hits: pa.Table) -> Hashable:
    """What runs must share for their subscores to mean the same. None for a run without any."""
    psms = MATCHES.metadata(hits)
    if not (psms.subscores and (search := psms.search)):
        return None
    return search.engine, search.is_guided, search.fragment_tolerance.is_wide, psms.subscores


def _subscores(hits: pa.Table) -> FloatArray:
    return np.asarray(pc.list_flatten(hits["subscores"]).to_numpy()).reshape(len(hits), -1)


def _sequences(hits: pa.Table) -> list[str]:
    return sequences_of(hits["peptide"].to_pylist())
