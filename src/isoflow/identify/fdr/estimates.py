"""q-values of peptides or protein groups, from the best evidence that their PSMs have."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.identify.fdr.levels import DECOYS, OWN_Q, PROBABILITIES
from isoflow.identify.psms.qvalues import Accepted, accept, peps_of_q_values


class Estimates(NamedTuple):
    q: FloatArray  # NaN where nothing gives an estimate; such targets pass
    passes: BoolArray
    pep: FloatArray  # 0 unless it is known without decoys, which otherwise stand for it
    bounds: dict[str, float]  # by the source of the estimate


def estimate(
    score: FloatArray, is_decoy: BoolArray, is_picked: BoolArray, psms: pd.DataFrame, fdr: float
) -> Estimates:
    """The q-values of items that are all peptides or all protein groups, and which pass `fdr`.

    `score` is each item's best in the runs with decoys, or NaN. An item that `is_picked` was not
    beaten by its own decoy or target. `psms` are those of the runs without decoys, with the
    columns `item` (its position), `file_q`, `pep` and `source` (the file).
    """
    q, pep = np.full(len(score), np.nan), np.zeros(len(score))
    passes, bounds = np.zeros(len(score), bool), {}

    def add(source: str, rows: np.ndarray, found: Accepted) -> None:
        if len(rows):
            q[rows], bounds[source] = np.fmin(q[rows], found.q), found.bound
            passes[rows] |= found.passes

    q[~is_picked] = 1
    rows = np.flatnonzero(is_picked & ~np.isnan(score))
    add(DECOYS, rows, accept(score[rows], is_decoy[rows], fdr))

    has_q = psms["file_q"].notna()
    reported = {OWN_Q: psms[has_q], PROBABILITIES: _q_of_peps(psms[~has_q].dropna(subset="pep"))}
    for source, rated in reported.items():
        by_item = rated.groupby("item")
        lowest = scaled_by_support(by_item["file_q"].min(), by_item["source"].nunique())
        rows, file_q = lowest.index.to_numpy(), lowest.to_numpy(float)
        bound = max(fdr, float(file_q.min(initial=1)))
        add(source, rows, Accepted(file_q, file_q <= bound, bound))
        pep[rows] = np.where(np.isnan(score[rows]), peps_of_q_values(file_q), 0)
    return Estimates(q, passes | (np.isnan(q) & ~is_decoy), pep, bounds)


def _q_of_peps(psms: pd.DataFrame) -> pd.DataFrame:
    """Each item's best PSM in each file, with `file_q`, as if each wrong PSM were a wrong item."""
    ranked = psms.sort_values(["source", "pep"])
    is_best = ~ranked.duplicated(["source", "item"])
    counts = ranked.assign(wrong=ranked["pep"], items=is_best).groupby(["source", "pep"])
    running = counts[["wrong", "items"]].sum().groupby("source").cumsum()
    q = (running["wrong"] / running["items"])[::-1].groupby("source").cummin()
    return ranked[is_best].drop(columns="file_q").join(q.rename("file_q"), on=["source", "pep"])


def scaled_by_support(error: "pd.Series[float]", support: "pd.Series[int]") -> "pd.Series[float]":
    """Each item's `error` rate, raised if fewer files or runs have it than have the mean item.

    Right items recur from file to file while wrong ones add up. So the union holds a larger share
    of wrong ones than each file, by the mean number of files that an item is in.
    """
    return (error * (support.mean() / support).clip(lower=1)).clip(0, 1)
