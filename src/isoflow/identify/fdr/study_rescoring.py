"""One discriminant for all the runs that were searched alike, in place of each run's own."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import with_columns
from isoflow.core.tables import notes_of, with_notes
from isoflow.identify.scoring.discriminant import DISCRIMINANT, Discriminant, sequences_of

SEED = 1
MAX_TRAINING_HITS = 100_000
COLUMNS = ["peptide", "is_decoy", "subscores"]


@dataclass(frozen=True)
class StudyRescoring:
    discriminants: dict[str, Discriminant]  # by the note `rescoring`, which such runs share

    @classmethod
    def learn(cls, runs: Iterable[pa.Table]) -> Self:
        """From a random sample of the hits, so that memory does not grow with the study."""
        rng = np.random.default_rng(SEED)
        samples: dict[str, list[pa.Table]] = defaultdict(list)
        for hits in runs:
            if name := notes_of(hits).get("rescoring"):
                own = hits.select(COLUMNS).append_column("lot", pa.array(rng.random(len(hits))))
                sample = pa.concat_tables([*samples[name], own.replace_schema_metadata()])
                samples[name] = [sample.sort_by("lot")[:MAX_TRAINING_HITS]]
        fits = {
            name: Discriminant.fit(_subscores(hits), hits["is_decoy"].to_numpy(), _sequences(hits))
            for name, (hits,) in samples.items()
        }
        return cls({name: fit for name, fit in fits.items() if fit})

    def apply(self, hits: pa.Table) -> pa.Table:
        notes = notes_of(hits)
        if not (discriminant := self.discriminants.get(notes.get("rescoring", ""))):
            return hits
        scores = discriminant.scores(_subscores(hits), _sequences(hits)).round(4)
        hits = with_columns(hits, score=scores)
        rule = notes["rule"].replace(notes["score"], DISCRIMINANT)
        return with_notes(hits, score=DISCRIMINANT, rule=rule)


def _subscores(hits: pa.Table) -> FloatArray:
    return np.asarray(pc.list_flatten(hits["subscores"]).to_numpy()).reshape(len(hits), -1)


def _sequences(hits: pa.Table) -> list[str]:
    return sequences_of(hits["peptide"].to_pylist())
