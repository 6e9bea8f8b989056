"""One identity for each consensus feature, where PSMs or runs disagree about it."""

from collections.abc import Container, Sequence

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proforma import without_isoleucine
from isoflow.quantify.alignment.aligned_run import AlignedRun
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import NONE, Coordinates
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking.donors import centres_of, donors_of, numbered
from isoflow.quantify.linking.isomers import settle_isomers

FEATURE = ["run", "row"]


def resolve_identities(
    runs: Sequence[RunFeatures], alignments: Sequence[Alignment], peptides: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The donors with at most one peptide a feature, and the alternatives that lost.

    The peptide with the most evidence at a consensus feature wins it. A feature that was given an
    isomer of the winner counts as identified. One that was given another sequence is left to
    match between runs, so that it comes under that FDR.
    """
    in_fasta = set(peptides.index[peptides["in_fasta"]])
    donors = donors_of(runs, alignments, peptides.index)
    windows = [AlignedRun(*pair).window.minutes for pair in zip(runs, alignments, strict=True)]
    window = float(np.median(windows))
    donors = settle_isomers(donors.assign(reported=donors["peptide"]), runs, alignments)
    donors["peptide"] = _one_spelling(donors, in_fasta, window)
    claimed, names = donors["peptide"].cat.codes.to_numpy(), donors["peptide"].cat.categories
    winner = claimed.copy()
    for rows in donors.groupby("reference", observed=True).indices.values():
        family = donors if len(rows) == len(donors) else donors.iloc[rows]
        winner[rows] = _winners(numbered(family), runs, alignments, window)
    is_kept = winner == claimed
    lost = np.flatnonzero(~is_kept)
    is_kept[lost] = list(map(_are_isomers, names[claimed[lost]], names[winner[lost]]))
    is_kept[is_kept] = ~pd.Index(_feature_keys(donors)[is_kept]).duplicated()
    donors["peptide"] = pd.Categorical.from_codes(winner, names)
    return donors[is_kept], donors[donors["peptide"] != donors["reported"]]


def _feature_keys(frame: pd.DataFrame) -> IntArray:
    """One number for each run and row."""
    return np.asarray(frame["run"].to_numpy(np.int64) << 32 | frame["row"].to_numpy())


def _are_isomers(one: str, other: str) -> bool:
    return without_isoleucine(bare_sequence(one)) == without_isoleucine(bare_sequence(other))


def _one_spelling(
    donors: pd.DataFrame, in_fasta: Container[str], window: float
) -> "pd.Categorical[str]":
    """I and L twins take the FASTA's spelling, or else the likeliest, unless they elute apart."""
    names = pd.Series(donors["peptide"].unique()).astype(str)
    twins = names[names.map(without_isoleucine).duplicated(keep=False)]
    psms = donors[donors["peptide"].isin(twins)].astype({"peptide": str, "reference": str})
    weight = psms.groupby("peptide")["weight"].sum().round(6).to_dict()
    times: dict[str, dict[str, float]] = {peptide: {} for peptide in twins}
    centres = centres_of(psms.assign(precursor=psms.groupby(["peptide", "reference"]).ngroup()))
    for peptide, reference, rt in centres[["peptide", "reference", "rt"]].itertuples(index=False):
        times[peptide][reference] = rt

    def coelute(one: str, other: str) -> bool:
        shared = times[one].keys() & times[other].keys()
        return all(abs(times[one][name] - times[other][name]) <= window for name in shared)

    chosen: dict[str, list[str]] = {}
    spelling = {}
    for peptide in sorted(twins, key=lambda name: (name not in in_fasta, -weight[name], name)):
        better = chosen.setdefault(without_isoleucine(peptide), [])
        spelling[peptide] = next((name for name in better if coelute(name, peptide)), peptide)
        if spelling[peptide] == peptide:
            better.append(peptide)
    known = donors["peptide"].cat.categories
    codes = known.get_indexer(known.map(lambda peptide: spelling.get(peptide, peptide)))
    return pd.Categorical.from_codes(codes[donors["peptide"].cat.codes], known)


def _winners(
    claims: pd.DataFrame,
    runs: Sequence[RunFeatures],
    alignments: Sequence[Alignment],
    window: float,
) -> np.ndarray:
    """For each donor of runs with one reference, the code of the peptide that wins its feature."""
    columns, numbers = pd.factorize(claims["run"])
    claims = claims.assign(run=columns.astype(np.int32), support=_support(claims, window))
    centres = centres_of(claims)
    wanted = Coordinates.of(centres)
    nearest = np.column_stack([AlignedRun(runs[n], alignments[n]).nearest(wanted) for n in numbers])
    claims["is_central"] = nearest[claims["precursor"], claims["run"]] == claims["row"]
    support = centres["support"].to_numpy()
    claims["support"] = claims["support"].mask(claims["is_central"], support[claims["precursor"]])
    rivals = _rivals(claims, nearest).join(centres["support"], on="precursor")
    keys = _feature_keys(claims)
    is_contested = pd.Index(keys).duplicated(keep=False) | np.isin(keys, _feature_keys(rivals))
    contested = claims.loc[is_contested, [*FEATURE, "precursor", "support"]]
    ranked = pd.concat([contested, rivals])
    ranked = ranked.sort_values(["support", "precursor"], ascending=[False, True])
    best = ranked.drop_duplicates(FEATURE)
    precursors = claims["precursor"].to_numpy(copy=True)
    precursors[is_contested] = contested[FEATURE].merge(best, "left", FEATURE)["precursor"]
    return np.asarray(centres["peptide"].cat.codes.to_numpy()[precursors])


def _support(claims: pd.DataFrame, window: float) -> FloatArray:
    """The weight of all donors of the same peptide, at any charge, that elute with each."""
    rt = claims["rt"].to_numpy(float)
    keys = pd.factorize(claims["peptide"])[0] * (np.ptp(rt) + 3 * window) + rt
    order = np.argsort(keys)
    total = np.append(0, claims["weight"].to_numpy(float)[order].cumsum())
    starts, stops = (np.searchsorted(keys[order], keys + reach) for reach in (-window, window))
    return np.asarray((total[stops] - total[starts]).round(4))


def _rivals(claims: pd.DataFrame, nearest: IntArray) -> pd.DataFrame:
    """Precursors that are expected on a feature which was identified as something else."""
    is_identified = np.zeros(nearest.shape, bool)
    central = claims[claims["is_central"]]
    is_identified[central["precursor"], central["run"]] = True
    precursor, run = np.nonzero((nearest != NONE) & ~is_identified)
    expected = pd.DataFrame({"rival": precursor, "run": run, "row": nearest[precursor, run]})
    is_met = pd.Index(_feature_keys(claims)).isin(_feature_keys(expected))
    met = expected.merge(claims.loc[is_met, [*FEATURE, "precursor", "is_central"]], on=FEATURE)
    pairs = met[["precursor", "rival"]].drop_duplicates()
    one, other = pairs.to_numpy().T
    pairs["is_one"] = _are_one_feature(one, other, nearest, is_identified)
    met = met.merge(pairs, on=["precursor", "rival"])
    met = met[met["is_one"] | ~met["is_central"]]
    return met[[*FEATURE, "rival"]].rename(columns={"rival": "precursor"})


def _are_one_feature(
    one: IntArray, other: IntArray, nearest: IntArray, is_identified: BoolArray
) -> BoolArray:
    """Whether two precursors mostly lie on the same feature, and no run identified them on two."""
    is_same = (nearest[one] == nearest[other]) & (nearest[one] != NONE)
    is_apart = ~is_same & (nearest[one] != NONE) & (nearest[other] != NONE)
    is_resolved = (is_apart & is_identified[one] & is_identified[other]).any(axis=1)
    return np.asarray(~is_resolved & (is_same.sum(axis=1) > is_apart.sum(axis=1)))
