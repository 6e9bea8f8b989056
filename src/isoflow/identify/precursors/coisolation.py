"""The features that shared an MS/MS scan's isolation window with its precursor."""

import pandas as pd
import pyarrow as pa

from isoflow.identify.precursors.finder import FeatureFinder
from isoflow.identify.precursors.isolation import isolated_isotopes
from isoflow.identify.psms.tables import PRIMARY

COLUMNS = ("native_id", "rt_min", "precursor_mz", "precursor_feature_id", "feature_id")


def coisolated_features(msms: pa.Table, features: pa.Table, matches: pa.Table) -> pd.DataFrame:
    """A row for each scan and each other feature that had an isotope in its window just then."""
    isolated = isolated_isotopes(msms, features)
    parts = (
        msms.select([*COLUMNS[:3], "precursor_charge"]).take(isolated.scan),
        features.select(["feature_id", "mz", "charge"]).take(isolated.feature),
    )
    inside: pd.DataFrame = pd.concat([part.to_pandas() for part in parts], axis=1)
    inside = inside.assign(isotope_mz=isolated.mz, isotope_intensity=isolated.intensity)

    feature_ids = _picked_ids(inside, matches, FeatureFinder(features).tolerance)
    inside["precursor_feature_id"] = inside["native_id"].map(feature_ids).astype("Int64")
    others = inside[inside["feature_id"] != inside["precursor_feature_id"].fillna(0)]
    listed = others.groupby([*COLUMNS, "mz", "charge"], dropna=False, sort=False).agg(
        isotopes_inside=("isotope_mz", "size"), intensity_inside=("isotope_intensity", "sum")
    )
    return listed.reset_index()


def _picked_ids(inside: pd.DataFrame, matches: pa.Table, tolerance: float) -> "pd.Series[int]":
    """By scan: its primary PSM's feature, or else the largest with an isotope at the precursor."""
    is_picked = (abs(inside["isotope_mz"] / inside["precursor_mz"] - 1) <= tolerance) & (
        inside["precursor_charge"].eq(0) | inside["precursor_charge"].eq(inside["charge"])
    )
    picked = inside[is_picked].sort_values("isotope_intensity", ascending=False)
    identified = matches.select(["native_id", "feature_id", "kind", "score"]).to_pandas()
    identified = identified[identified["kind"] == PRIMARY].dropna(subset="feature_id")
    ranked = pd.concat([identified.sort_values("score", ascending=False), picked])
    best: pd.DataFrame = ranked.drop_duplicates("native_id")
    return best.set_index("native_id")["feature_id"]
