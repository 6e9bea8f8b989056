"""Reading the feature table of any tool, as far as evaluation needs it."""

from pathlib import Path

import numpy as np
import pandas as pd

from isoflow.errors import FileError
from isoflow.files import open_input, read_head
from isoflow.tables import FEATURES
from isoflow.xmlstream import Element, stream_elements

REQUIRED = ("mz", "charge", "rt_apex", "rt_start", "rt_end")
TIMES = ["rt_apex", "rt_start", "rt_end"]
RANKINGS = ("score", "intensity")
# Dinosaur's names, which biosaur2 shares.
ALIASES = {
    "rtapex": "rt_apex",
    "rtstart": "rt_start",
    "rtend": "rt_end",
    "intensitysum": "intensity",
}


def read_any_features(path: Path, rt_last: float) -> pd.DataFrame:
    """The REQUIRED columns, best feature first, in minutes.

    Some tools write whichever unit their input had. `rt_last`, the latest time known in the run
    in minutes, shows a table in seconds, which is refused rather than guessed at.
    """
    head = read_head(path)
    if head.startswith(b"PAR1"):
        frame: pd.DataFrame = FEATURES.read(path).to_pandas()
    elif b"<featureMap" in head:
        frame = _read_featurexml(path)
    else:
        frame = _read_text(path, head)
    ranking = [name for name in RANKINGS if name in frame][:1]
    columns = {name: pd.to_numeric(frame[name], errors="coerce") for name in (*REQUIRED, *ranking)}
    numbers = pd.DataFrame(columns, dtype=float)
    if len(bad := np.argwhere(~np.isfinite(numbers.to_numpy()))):
        cause = f"feature {bad[0, 0] + 1} has no number for {numbers.columns[bad[0, 1]]}"
        raise FileError(path, cause, "Give the table as the tool wrote it")
    if numbers["rt_apex"].median() > 15 * rt_last:
        cause = f"its times run to {numbers['rt_apex'].max():.0f}, so they look like seconds"
        raise FileError(path, cause, "Divide them by 60")
    return numbers.sort_values(ranking, ascending=False, kind="stable").reset_index(drop=True)


def _read_text(path: Path, head: bytes) -> pd.DataFrame:
    delimiter = max("\t,;", key=head.partition(b"\n")[0].decode(errors="replace").count)
    with open_input(path) as stream:
        try:
            frame = pd.read_csv(stream, sep=delimiter, index_col=False, low_memory=False)
        except ValueError as error:
            cause = f"it is not a table ({str(error).strip()})"
            raise FileError(path, cause, "Give a .tsv, .csv or featureXML file") from None
    frame = frame.rename(columns=lambda name: name.strip().lower()).rename(columns=ALIASES)
    if missing := [name for name in REQUIRED if name not in frame]:
        cause = f"it lacks the columns {', '.join(missing)}"
        raise FileError(path, cause, f"Name them {', '.join(REQUIRED)}, with times in minutes")
    return frame.loc[:, ~frame.columns.duplicated()]


def _read_featurexml(path: Path) -> pd.DataFrame:
    try:
        rows = [
            _feature_row(feature)
            for feature in stream_elements(path, "feature")
            if next(feature.iterancestors("{*}subordinate"), None) is None
        ]
    except (KeyError, ValueError) as error:
        raise FileError(path, f"a feature is damaged ({error})", "Export it again") from None
    frame = pd.DataFrame(rows, columns=[*REQUIRED, "intensity", "score"])
    frame[TIMES] /= 60
    return frame.drop(columns="score") if frame["score"].isna().any() else frame


def _feature_row(feature: Element) -> dict[str, object]:
    place = {p.get("dim"): float(p.text or "") for p in feature.findall("{*}position")}
    times = [float(point.attrib["x"]) for point in feature.findall("{*}convexhull/{*}pt")]
    score = feature.find("{*}UserParam[@name='score']")
    return {
        "mz": place["1"],
        "charge": feature.findtext("{*}charge"),
        "rt_apex": place["0"],
        "rt_start": min(times, default=place["0"]),
        "rt_end": max(times, default=place["0"]),
        "intensity": feature.findtext("{*}intensity"),
        "score": None if score is None else score.get("value"),
    }
