"""Reading the feature table of any tool, as far as evaluation needs it."""

from pathlib import Path

import numpy as np
import pandas as pd

from isoflow.core.errors import FileError
from isoflow.core.files import read_head
from isoflow.spectra.features import FEATURES
from isoflow.tabular.header import Layout
from isoflow.tabular.typed_table import Row, TypedTable, read_table
from isoflow.tabular.xml_stream import Element, stream_elements

REQUIRED = ("mz", "charge", "rt_apex", "rt_start", "rt_end")
TIMES = ["rt_apex", "rt_start", "rt_end"]
RANKINGS = ("score", "intensity")
ALIASES = {"intensity_sum": "intensity", "im": "inv_k0"}  # Dinosaur's and biosaur2's
RANKING_COLUMNS, MOBILITY_COLUMNS = (*RANKINGS, "intensity_sum"), ("inv_k0", "im")
LAYOUT = Layout(REQUIRED, optional=(*RANKING_COLUMNS, *MOBILITY_COLUMNS))
MAX_MB = 1000
SECONDS_RATIO = 15  # a median apex this many times the run's length must be in seconds
UNEDITED = "Give the table as the tool wrote it"


def read_any_features(path: Path, rt_last: float) -> pd.DataFrame:
    """The REQUIRED columns and any `inv_k0`, best feature first, in minutes.

    Some tools write whichever unit their input had. `rt_last`, the latest time known in the run
    in minutes, shows a table in seconds, which is refused rather than guessed at.
    """
    head = read_head(path)
    if head.startswith(b"PAR1"):
        frame: pd.DataFrame = FEATURES.read(path).to_pandas()
    elif b"<featureMap" in head:
        frame = _read_featurexml(path)
    else:
        frame = _read_table(path)
    ranking = [name for name in RANKINGS if name in frame][:1]
    columns = {name: pd.to_numeric(frame[name], errors="coerce") for name in (*REQUIRED, *ranking)}
    numbers = pd.DataFrame(columns, dtype=float)
    if len(bad := np.argwhere(~np.isfinite(numbers.to_numpy()))):
        cause = f"feature {bad[0, 0] + 1} has no number for {numbers.columns[bad[0, 1]]}"
        raise FileError(path, cause, UNEDITED)
    if len(odd := np.flatnonzero((numbers["charge"] % 1 != 0) | (numbers["mz"] <= 0))):
        cause = f"feature {odd[0] + 1} has a charge that is not whole, or an m/z of 0 or less"
        raise FileError(path, cause, "Check that its columns are named rightly")
    if numbers["rt_apex"].median() > SECONDS_RATIO * rt_last:
        cause = f"its times run to {numbers['rt_apex'].max():.0f}, so they look like seconds"
        raise FileError(path, cause, "Divide them by 60")
    if "inv_k0" in frame and (frame["inv_k0"] > 0).any():
        numbers["inv_k0"] = frame["inv_k0"].astype(float).where(lambda values: values > 0)
    return numbers.sort_values(ranking, ascending=False, kind="stable").reset_index(drop=True)


def _read_table(path: Path) -> pd.DataFrame:
    table = read_table(path, [LAYOUT], MAX_MB)
    used = list(REQUIRED)
    for names in (RANKING_COLUMNS, MOBILITY_COLUMNS):
        used += [name for name in names if name in table.columns][:1]
    rows = [_numbers(table, row, used, feature) for feature, row in enumerate(table.rows, start=1)]
    return pd.DataFrame(rows, columns=used).rename(columns=ALIASES)


def _numbers(table: TypedTable, row: Row, columns: list[str], feature: int) -> list[float]:
    if row.surplus:
        raise row.error(f"'{row.surplus[0]}' stands under no heading", UNEDITED)
    numbers = []
    for column in columns:
        try:
            numbers.append(table.number(row[column]))
        except ValueError as error:
            cause = f"feature {feature} has no number for {column}: {error}"
            raise row.error(cause, UNEDITED) from None
    return numbers


def _read_featurexml(path: Path) -> pd.DataFrame:
    try:
        rows = [
            _feature_row(feature)
            for feature in stream_elements(path, "feature")
            if next(feature.iterancestors("{*}subordinate"), None) is None
        ]
    except (KeyError, ValueError) as error:
        raise FileError(path, f"a feature is damaged ({error})", "Export it again") from None
    frame = pd.DataFrame(rows, columns=[*REQUIRED, "intensity", "score", "inv_k0"])
    frame[TIMES] /= 60
    return frame.drop(columns="score") if frame["score"].isna().any() else frame


def _feature_row(feature: Element) -> dict[str, object]:
    place = {p.get("dim"): float(p.text or "") for p in feature.findall("{*}position")}
    times = [float(point.attrib["x"]) for point in feature.findall("{*}convexhull/{*}pt")]
    params = {param.get("name"): param.get("value") for param in feature.findall("{*}UserParam")}
    return {
        "mz": place["1"],
        "charge": feature.findtext("{*}charge"),
        "rt_apex": place["0"],
        "rt_start": min(times, default=place["0"]),
        "rt_end": max(times, default=place["0"]),
        "intensity": feature.findtext("{*}intensity"),
        "score": params.get("score"),
        "inv_k0": float(params.get("inv_k0") or "nan"),
    }
