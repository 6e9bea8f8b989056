"""One run's search in parts by precursor mass, for several machines to share.

Every part repeats the first pass, which is short and gives each the same plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.errors import IsoflowError
from isoflow.core.tables import FLAG, FLOAT64, INT64, TEXT, table_format
from isoflow.identify.engines.engine import Engine, Proposal
from isoflow.identify.precursors.queries import query_spectra
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import PsmMetadata, Skipped
from isoflow.identify.search.plan import plan_search


@dataclass(frozen=True)
class Part:
    number: int = 1  # from 1, the lightest precursors first
    of: int = 1


CANDIDATES = table_format(
    "candidates",
    Part,
    query=(INT64, "the precursor's place among those that the run is searched for, from 0"),
    charge=(INT64, "the precursor's charge"),
    score=(FLOAT64, "the engine's score, of which more is better"),
    peptide=(TEXT, "the peptide, in ProForma"),
    proteins=(TEXT, "its proteins, separated by semicolons"),
    is_decoy=(FLAG, "whether it is a decoy"),
    is_semi_specific=(FLAG, "whether the enzyme made only one of its ends"),
)


def search_part(
    engine: Engine,
    msms: pa.Table,
    confidence: Confidence,
    stem: Path,
    features: pa.Table | None,
    part: Part,
) -> pa.Table:
    """The CANDIDATES of one part, for `search_run`, whose arguments these are."""
    if not engine.searches_in_parts:
        raise IsoflowError(f"{engine.name} cannot search a run in parts. Only Sage can.")
    if not 1 <= part.number <= part.of:
        raise IsoflowError(f"There is no part {part.number} of {part.of}. They count from 1.")
    plan = plan_search(engine, msms, confidence, stem, features)
    if isinstance(plan, Skipped):
        return CANDIDATES.with_metadata(CANDIDATES.empty(), part)
    by_mass = np.argsort(plan.searched[["mz", "charge"]].prod(axis=1).to_numpy(), kind="stable")
    queries = np.array_split(by_mass, part.of)[part.number - 1]
    spectra = query_spectra(plan.msms, plan.searched.iloc[queries])
    rows = engine.propose(spectra, plan.tolerances, confidence, stem).rows
    return CANDIDATES.build(rows.assign(query=queries[rows["query"].to_numpy(int)]), part)


def joined(parts: Sequence[pa.Table]) -> Proposal:
    """The engine's proposal for a whole run, from the CANDIDATES of all its parts."""
    given = sorted((part.number, part.of) for part in map(CANDIDATES.metadata, parts))
    if given != [(number, len(parts)) for number in range(1, len(parts) + 1)]:
        names = ", ".join(f"{number} of {of}" for number, of in given)
        raise IsoflowError(f"The candidates are those of the parts {names}. Give each part once.")
    return Proposal(pa.concat_tables(parts).to_pandas(), PsmMetadata())
