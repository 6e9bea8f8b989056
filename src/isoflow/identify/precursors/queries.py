"""The precursors to search each spectrum for."""

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.columns import columns_of, optional_column
from isoflow.identify.precursors.finder import MOBILITY_SLACK, NONE, TIME_SLACK
from isoflow.identify.precursors.isolation import isolated_isotopes
from isoflow.identify.titles import with_query, without_query
from isoflow.peptides.masses import CARBON_13_STEP
from isoflow.spectra.features import FEATURES

USUAL_CHARGES = (2, 3, 4)  # tried where neither the instrument nor a feature gives one
PICKED_ISOTOPES = (0, 1, 2)
SAME_PRECURSOR = 3e-6
PICKED_WITHIN = 0.05  # m/z; instruments estimate the precursor from a quick preview scan
MIN_SHARE = 0.01  # below it, searching gave more decoys than targets
DIA_SCANS, DIA_MIN_SHARE = 2, 0.001  # a feature is searched for in its best scans alone
EDGE_IN_SIGMAS = 2.5  # how far from its apex a feature's range ends


def build_queries(msms: pa.Table, features: pa.Table, is_dia: bool = False) -> pd.DataFrame:
    """A row for each scan and each precursor that it may hold, the likeliest first.

    `scan` and `feature` are rows of the two tables; the instrument's own precursors have no
    feature. `abundance` is the feature's expected ion current in the window, and `share` its part
    of the scan's. `is_primary` marks what explains the peak that the instrument picked. `rt` is
    when `observed_mz` was measured, and `mz` is that until it is recalibrated. A feature whose
    query is not `is_searched` may still find support in the scan.
    """
    queries = _of_features(msms, features)
    if is_dia:  # the middle of a window is no precursor
        queries["is_primary"] = False
        rank = queries.groupby("feature")["abundance"].rank("first", ascending=False)
        queries["is_searched"] = (rank <= DIA_SCANS) & (queries["share"] >= DIA_MIN_SHARE)
    else:
        queries["is_primary"] = _are_picked(queries, msms, features)
        queries = pd.concat([queries, _of_instrument(msms, queries)], ignore_index=True)
        queries["is_searched"] = queries["is_primary"] | (queries["share"] >= MIN_SHARE)
    order = ["scan", "is_primary", "share"]
    queries = queries.sort_values(order, ascending=[True, False, False], ignore_index=True)
    return queries.assign(observed_mz=queries["mz"])


def stated_queries(msms: pa.Table) -> pd.DataFrame:
    """As `build_queries`, with only the precursor that each scan states. Its charge may be 0."""
    names = {"precursor_mz": "mz", "precursor_charge": "charge", "rt_min": "rt"}
    queries: pd.DataFrame = msms.select(list(names)).to_pandas().rename(columns=names)
    alone = {"feature": NONE, "abundance": 0.0, "share": 0.0, "is_primary": True}
    return queries.assign(scan=queries.index, observed_mz=queries["mz"], is_searched=True, **alone)


def query_spectra(msms: pa.Table, queries: pd.DataFrame) -> pa.Table:
    """An MS/MS table with a spectrum for each query. A scan's peaks are held only once."""
    scan, peak_lists = queries["scan"].to_numpy(), ["mz", "intensity"]
    columns = columns_of(msms.drop_columns(peak_lists).take(scan))
    numbers = queries.groupby("scan").cumcount() + 1
    names = zip(columns["native_id"].to_pylist(), numbers, queries["is_primary"], strict=True)
    columns["native_id"] = pa.array([with_query(*name) for name in names], pa.string())
    columns["precursor_mz"] = pa.array(queries["mz"])
    columns["precursor_charge"] = pa.array(queries["charge"], pa.int32())
    for name in peak_lists:
        lists = msms[name].combine_chunks()
        offsets = lists.offsets.to_numpy()
        columns[name] = pa.LargeListViewArray.from_arrays(
            offsets[scan], np.diff(offsets)[scan], lists.values
        )
    return pa.table(columns, metadata=msms.schema.metadata)


def nearest_queries(psms: pa.Table, spectra: pa.Table, is_exact: bool = True) -> pd.DataFrame:
    """The PSMs that are of these `query_spectra`, as an engine's `Proposal` lists them.

    Engines number spectra in several ways, so the precursor tells a scan's queries apart. Unless
    it `is_exact`, the engine was free to choose another isotope or charge.
    """
    queries = spectra.select(["native_id", "precursor_mz", "precursor_charge"]).to_pandas()
    columns = ["peptide", "proteins", "is_decoy", "charge", "score", "is_confident"]
    hits = psms.select(["native_id", "mz", *columns]).to_pandas().reset_index(names="hit")
    for table in (queries, hits):
        table["native_id"] = table["native_id"].map(without_query).astype(str)
    pairs: pd.DataFrame = hits.merge(queries.reset_index(names="query"), on="native_id")
    pairs["distance"] = abs(pairs["mz"] - pairs["precursor_mz"])
    is_same = (pairs["distance"] <= PICKED_WITHIN) & (pairs["charge"] == pairs["precursor_charge"])
    pairs = pairs[is_same | (not is_exact)].sort_values("distance", kind="stable")
    return pairs.drop_duplicates("hit")[["query", *columns]].assign(is_semi_specific=False)


def _of_features(msms: pa.Table, features: pa.Table) -> pd.DataFrame:
    # The instrument picks a precursor from one MS1 scan, and fragments it before the next.
    slack = float(np.fmin(FEATURES.metadata(features).peak_width_min / 2, TIME_SLACK))
    isotopes = pd.DataFrame(isolated_isotopes(msms, features, slack)._asdict())
    queries = isotopes.groupby(["scan", "feature"], as_index=False)[["intensity"]].sum()
    scan, feature = queries["scan"].to_numpy(), queries["feature"].to_numpy()

    def column(name: str) -> FloatArray:
        return optional_column(features, name)[feature]

    rt, inv_k0 = (optional_column(msms, name)[scan] for name in ("rt_min", "inv_k0"))
    height = queries.pop("intensity") / (column("rt_end") - column("rt_start") + slack)
    elution = _profile(rt, column("rt_start") - slack, column("rt_apex"), column("rt_end") + slack)
    lowest, highest = column("inv_k0_start") - MOBILITY_SLACK, column("inv_k0_end") + MOBILITY_SLACK
    mobility = np.nan_to_num(_profile(inv_k0, lowest, column("inv_k0"), highest), nan=1)
    abundance = (height * elution * mobility).clip(lower=1e-12)
    return queries.assign(
        mz=column("mz"),
        charge=column("charge").astype(int),
        rt=column("rt_apex"),
        abundance=abundance,
        share=abundance / abundance.groupby(scan).transform("sum"),
    )


def _profile(at: FloatArray, start: FloatArray, apex: FloatArray, end: FloatArray) -> FloatArray:
    """The height of a peak with a Gaussian flank on either side, as a share of its apex."""
    reach = np.where(at < apex, apex - start, end - apex).clip(min=1e-6)
    return np.asarray(np.exp(-0.5 * (EDGE_IN_SIGMAS * (at - apex) / reach) ** 2))


def _are_picked(queries: pd.DataFrame, msms: pa.Table, features: pa.Table) -> BoolArray:
    """In each scan, the feature that best explains the instrument's precursor as an isotope."""
    scan, feature, mz, charge = (queries[n].to_numpy() for n in ("scan", "feature", "mz", "charge"))
    picked, stated = (msms[name].to_numpy()[scan] for name in ("precursor_mz", "precursor_charge"))
    last = features["n_isotopes"].to_numpy()[feature] - 1
    steps = np.rint((picked - mz) * charge / CARBON_13_STEP).clip(0, last)
    miss = abs(mz + steps * CARBON_13_STEP / charge - picked)
    agrees = (steps == 0) & (charge == stated)
    fit = queries["share"] * np.where(agrees, 10, 1) / (1 + (miss / picked / 10e-6) ** 2)
    best = fit[miss <= PICKED_WITHIN].groupby(scan[miss <= PICKED_WITHIN]).idxmax()
    return np.isin(queries.index, best)


def _of_instrument(msms: pa.Table, of_features: pd.DataFrame) -> pd.DataFrame:
    """Queries for the stated precursors, with the usual isotopes and charges if no feature fits."""
    mz, stated = msms["precursor_mz"].to_numpy(), msms["precursor_charge"].to_numpy()
    picked = of_features[of_features["is_primary"]]
    picked = picked[(stated[picked["scan"]] <= 0) | (stated[picked["scan"]] == picked["charge"])]
    scan, charge = of_features["scan"], of_features["charge"]
    is_same = (abs(of_features["mz"] / mz[scan] - 1) <= SAME_PRECURSOR) & (stated[scan] == charge)
    scans = np.arange(len(msms))
    lacks_feature = ~np.isin(scans, picked["scan"])
    differs = ~np.isin(scans, scan[is_same])

    def queries(scan: IntArray, charge: IntArray | int, steps: int) -> pd.DataFrame:
        columns = {"scan": scan, "feature": NONE, "mz": mz[scan] - steps * CARBON_13_STEP / charge}
        rt = msms["rt_min"].to_numpy()[scan]
        return pd.DataFrame(columns | {"charge": charge, "rt": rt, "is_primary": True})

    parts = [queries(scans[lacks_feature & (stated <= 0)], charge, 0) for charge in USUAL_CHARGES]
    for steps in PICKED_ISOTOPES:
        charged = scans[(stated > 0) & (lacks_feature if steps else differs)]
        parts.append(queries(charged, stated[charged], steps))
    return pd.concat(parts).assign(abundance=0.0, share=0.0)
