"""Matches that lie further from their precursor's time than identified features do.

Such a feature is often a neighbour, which won because the peptide's own was too faint to be found.
Where extraction follows, it does better to look at the expected time.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.quantify.alignment.aligned_run import APEX_SCATTER
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import NONE
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking.links import Links
from isoflow.quantify.matrices import counts, medians

USUAL_SHARE = 0.98  # of the identified features, which set the limit
MIN_IDENTIFIED = 100
LEAST_LIMIT = 2.0  # in standard deviations


def without_strays(
    links: Links, runs: Sequence[RunFeatures], alignments: Sequence[Alignment]
) -> Links:
    """The links without those matches, and with each precursor at its features' median time."""
    named = np.flatnonzero(links.features["peptide"] != "")
    lag, length = _lags(links, named, runs, alignments)
    offsets = np.zeros(len(links.rows), np.float32)
    offsets[named] = np.where(counts(lag) > 2, medians(lag), 0)
    features = links.features.assign(rt_apex=links.features["rt_apex"] + offsets)

    residuals = np.array([alignment.residual_min for alignment in alignments], np.float32)
    sigmas = abs(lag - offsets[named, None])
    sigmas /= np.hypot(residuals, APEX_SCATTER * medians(length)[:, None])
    is_match = ~np.isnan(links.mbr_q[named])
    identified = sigmas[~is_match & (sigmas > 1e-4)]  # but for the one that gave the time
    rows, mbr_q = links.rows.copy(), links.mbr_q.copy()
    if len(identified) >= MIN_IDENTIFIED:
        limit = max(float(np.quantile(identified, USUAL_SHARE)), LEAST_LIMIT)
        precursors, columns = np.nonzero(is_match & (sigmas > limit))
        rows[named[precursors], columns], mbr_q[named[precursors], columns] = NONE, np.nan
    return replace(links, features=features, rows=rows, mbr_q=mbr_q)


def _lags(
    links: Links, named: IntArray, runs: Sequence[RunFeatures], alignments: Sequence[Alignment]
) -> tuple[FloatArray, FloatArray]:
    """By precursor and run, the minutes by which its feature is late, and those that it lasts."""
    usual = links.coordinates.rt
    lag, length = np.full((2, len(named), len(runs)), np.nan, np.float32)
    for n, (run, alignment) in enumerate(zip(runs, alignments, strict=True)):
        seen = np.flatnonzero(run.are_features(links.rows[named, n]))
        rows, expected = links.rows[named[seen], n], (usual + links.moves_in(n))[named[seen]]
        lag[seen, n] = alignment.time(run.coordinates.rt[rows]) - expected
        length[seen, n] = run.rt_end[rows] - run.rt_start[rows]
    return lag, length
