"""The de novo candidates of each run, and the changing features that they name."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from isoflow.denovo.annotation import candidates_of_consensus
from isoflow.denovo.table import DENOVO
from isoflow.report.results import Results
from isoflow.stats.p_values import MAX_Q

MOST_CANDIDATES = 50


def denovo_section(results: Results) -> dict[str, Any] | None:
    if not results.denovo:
        return None
    tests = results.tests.query(f"kind == 'unidentified' and q <= {MAX_Q}")
    changing = tests.assign(ion_id=tests["name"].astype(int)).sort_values("q", kind="stable")
    changing = changing.drop_duplicates("ion_id")
    named = changing.merge(candidates_of_consensus(results.consensus, results.denovo), on="ion_id")
    coordinates = results.consensus.features[["ion_id", "mz", "charge", "rt_apex"]]
    shown = named.head(MOST_CANDIDATES).merge(coordinates, on="ion_id")
    return {
        "runs": [_summary(name, table) for name, table in results.denovo.items()],
        "changing": len(changing),
        "named": len(named),
        "candidates": shown.fillna({"denovo_hits": "", "denovo_proteins": ""}).to_dict("records"),
    }


def _summary(run: str, candidates: pa.Table) -> Mapping[str, Any]:
    table, tried = candidates.to_pandas(), DENOVO.metadata(candidates)
    was_searched = table["search"].notna().any()
    return {
        "run": run,
        "remark": tried.vocabulary or f"Not sequenced, since {tried.refusal}.",
        "spectra": tried.spectra,
        "sure": int((table["n_sure"] > 0).sum()),
        "unique": int((table["n_hits"] == 1).sum()) if was_searched else None,
        "by_chance": int((table["n_decoy_hits"] == 1).sum()) if was_searched else None,
    }
