"""Carrying identifications over to runs that lack them, at a measured rate of false transfers.

Each precursor is also sought where it cannot be: at other masses of the same mass defect, and at
other times. How often such a decoy finds a feature that fits better than the precursor's own
tells how often a precursor that is absent finds one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isoflow.arrays import BoolArray, FloatArray, IntArray
from isoflow.chemistry import PEPTIDE_MASS_UNIT
from isoflow.quantify.centres import AlignedRun
from isoflow.quantify.places import Neighbours, Places, best_of_each, one_to_one

DECOY_MASSES = (-11, -9, -7, 7, 9, 11)  # no common modification or adduct
DECOY_TIMES = (-4.5, -2.5, 2.5, 4.5)  # in windows
ENVELOPE_WEIGHT = 10.0


class Transfers(NamedTuple):
    """The best feature of each precursor that has any."""

    precursor: IntArray
    row: IntArray
    q: FloatArray
    is_likely: BoolArray  # more likely true than false

    def accepted(self, rate: float) -> BoolArray:
        return self.is_likely & (self.q <= rate)


def find_transfers(
    run: AlignedRun, wanted: Places, envelopes: FloatArray, is_free: BoolArray
) -> Transfers:
    """`envelopes` are the precursors' isotope areas in the runs that identified them."""

    def candidates(places: Places) -> tuple[Neighbours, FloatArray]:
        pairs, score = run.candidates(places)
        pairs, score = pairs.select(rows := is_free[pairs.found]), score[rows]
        misfit = _envelope_misfit(envelopes[pairs.wanted], run.run.isotopes[pairs.found])
        return pairs, score - ENVELOPE_WEIGHT * misfit

    pairs, score = candidates(wanted)
    rows = one_to_one(pairs, score)
    rows = rows[np.argsort(-score[rows], kind="stable")]
    targets, target_score = pairs.select(rows), score[rows]
    of_precursor, of_feature = np.full(len(wanted.mz), -np.inf), np.full(len(is_free), -np.inf)
    of_precursor[targets.wanted] = of_feature[targets.found] = target_score

    winners = []
    for decoys in _decoys(wanted, run):
        pairs, score = candidates(decoys)
        rows = best_of_each(pairs.wanted, score)
        rival = np.maximum(of_precursor[pairs.wanted[rows]], of_feature[pairs.found[rows]])
        winners.append(score[rows][score[rows] > rival])
    decoy_scores = np.sort(-np.concatenate(winners))
    false = np.searchsorted(decoy_scores, -target_score, side="right") / len(winners)
    total = np.arange(1, len(false) + 1)
    q = np.minimum.accumulate((false / total)[::-1])[::-1].clip(max=1)
    likely = np.argmax(np.append(0, total - 2 * false))
    return Transfers(targets.wanted, targets.found, q, total <= likely)


def _decoys(wanted: Places, run: AlignedRun) -> Iterator[Places]:
    for steps in DECOY_MASSES:
        yield wanted._replace(mz=wanted.mz + steps * PEPTIDE_MASS_UNIT / wanted.charge)
    first, span = (run.places.rt.min(), np.ptp(run.places.rt)) if len(run.run) else (0, 0)
    for windows in DECOY_TIMES:
        # Around the run's ends, since a decoy outside it would never find anything.
        if span > 2 * abs(shift := windows * run.window.minutes):
            yield wanted._replace(rt=first + (wanted.rt - first + shift) % span)


def _envelope_misfit(expected: FloatArray, seen: FloatArray) -> FloatArray:
    """One less the cosine, over the isotopes that both have."""
    is_shared = (expected > 0) & (seen > 0)
    one, other = (np.where(is_shared, areas, 0).astype(float) for areas in (expected, seen))
    norms = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
    return np.asarray(1 - (one * other).sum(axis=1) / np.maximum(norms, 1e-30))
