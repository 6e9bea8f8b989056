"""De novo readings beside features and ions, in columns that cannot pass for identifications."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from isoflow.quantify.ions import IonTable
from isoflow.samplesheet import Study
from isoflow.tables import DENOVO

SHOWN = ["peptide", "masked", "score", "search", "hits", "proteins", "native_id"]
PREFIX = "denovo_"


def read_readings(study: Study, folder: Path) -> dict[str, pa.Table]:
    """By run, from the folder of a task. Empty unless the study was sequenced."""
    paths = {run.name: folder / f"{run.key}.denovo.parquet" for run in study.runs}
    return {name: DENOVO.read(path) for name, path in paths.items() if path.exists()}


def readings_of_features(readings: pa.Table) -> pd.DataFrame:
    """By feature_id, the best reading of those that have anything left after masking."""
    table = readings.to_pandas().query("n_sure > 0").dropna(subset="feature_id")
    return _best(table.astype({"feature_id": int}), "feature_id")[SHOWN].add_prefix(PREFIX)


def readings_of_ions(ions: IonTable, by_run: Mapping[str, pa.Table]) -> pd.DataFrame:
    """By ion_id, the best reading of an ion's features in any run."""
    parts = [
        ions.ions[["ion_id"]]
        .assign(feature_id=ions.feature_id[:, column])
        .join(
            readings_of_features(by_run.get(run, DENOVO.schema.empty_table())),
            on="feature_id",
            how="inner",
        )
        .assign(denovo_run=run)
        for column, run in enumerate(ions.runs)
    ]
    return _best(pd.concat(parts), "ion_id", f"{PREFIX}score").drop(columns="feature_id")


def _best(table: pd.DataFrame, key: str, score: str = "score") -> pd.DataFrame:
    ranked = table.sort_values(score, ascending=False, kind="stable")
    return ranked.drop_duplicates(key).set_index(key)
