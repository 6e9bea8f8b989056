"""De novo candidates beside features, in columns that cannot pass for identifications."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from isoflow.core.files import work_file
from isoflow.denovo.search import UNIQUE
from isoflow.denovo.table import DENOVO
from isoflow.design.study import Study
from isoflow.quantify.linking.consensus import ConsensusFeatures

SHOWN = ["peptide", "masked", "score", "n_sure", "search", "hits", "proteins", "native_id"]
PREFIX = "denovo_"


def read_candidates(study: Study, folder: Path) -> dict[str, pa.Table]:
    """The DENOVO tables in a task's folder, by run name. Empty if no run was sequenced."""
    paths = {run.name: work_file(run.key, "denovo", folder) for run in study.runs}
    return {name: DENOVO.read(path) for name, path in paths.items() if path.exists()}


def _candidates_of_features(candidates: pa.Table) -> pd.DataFrame:
    """For each feature_id, the best candidate of those that have anything left after masking."""
    table = candidates.to_pandas().query("n_sure > 0").dropna(subset="feature_id")
    shown = table[SHOWN].add_prefix(PREFIX).assign(feature_id=table["feature_id"].astype(int))
    return _best(shown, "feature_id")


def features_with_candidates(features: pa.Table, candidates: pa.Table) -> pd.DataFrame:
    """The rows of FEATURES without their lists, each with its best row of DENOVO, if any."""
    plain = [field.name for field in features.schema if not pa.types.is_list(field.type)]
    frame: pd.DataFrame = features.select(plain).to_pandas()
    return frame.merge(_candidates_of_features(candidates), "left", "feature_id")


def candidates_of_consensus(
    consensus: ConsensusFeatures, by_run: Mapping[str, pa.Table]
) -> pd.DataFrame:
    """For each consensus feature, the best candidate in any run. `by_run` are DENOVO tables."""
    parts = [
        pd.DataFrame({"ion_id": consensus.features["ion_id"], "feature_id": feature_ids})
        .merge(_candidates_of_features(by_run[run]), on="feature_id")
        .assign(denovo_run=run)
        for run, feature_ids in zip(consensus.runs, consensus.feature_id.T, strict=True)
    ]
    return _best(pd.concat(parts), "ion_id").drop(columns="feature_id")


def _best(table: pd.DataFrame, key: str) -> pd.DataFrame:
    return table.sort_values(f"{PREFIX}score", ascending=False, kind="stable").drop_duplicates(key)


def describe_candidates(candidates: pa.Table) -> str:
    """One line for the log, on a table of de novo candidates."""
    run, frame = DENOVO.metadata(candidates), candidates.to_pandas()
    if run.refusal:
        return f"not sequenced, since {run.refusal}"
    parts = [
        f"{len(frame):,} of {run.spectra:,} spectra sequenced de novo ({run.vocabulary})",
        f"{(frame['n_sure'] > 0).sum():,} keep residues of confidence {run.threshold:.2f}+",
    ]
    if frame["search"].notna().any():
        parts.append(f"{(frame['search'] == UNIQUE).sum():,} fit one peptide of the FASTA")
    if run.ion_trap:
        parts.append(f"{run.ion_trap:,} ion-trap scans were left out")
    if run.etd:
        parts.append(f"{run.etd:,} ETD scans were left out, since they have no b and y ions")
    return "; ".join(parts)
