"""Sharing a scan's peaks out among its peptides, so that no peak supports two."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray
from isoflow.identify.scoring.annotation import Annotation
from isoflow.identify.scoring.intensities import CHARGE
from isoflow.identify.scoring.peaks import HEAVY, Peaks
from isoflow.peptides.masses import CARBON_13_STEP

HEAVY_ISOTOPES = (1, 2)


class Assignment(NamedTuple):
    winners: IntArray  # the candidates that became hits, in the order of their turns
    rivals: pd.DataFrame  # winner, rival and its ratio: the losers of a precursor, at that turn
    annotation: Annotation  # the winners' own matches
    owner: IntArray  # for each match, and each heavier isotope of one: its winner
    claimed: IntArray  # and its peak


def assign_peaks(candidates: pd.DataFrame, found: Annotation, peaks: Peaks) -> Assignment:
    """In turns: a scan's best candidate takes its peaks, and the others are scored without them.

    `candidates` have a scan, a query, a number for their `sequence`, and a log `prior`. A query
    gets one hit, and a sequence one in a scan. Targets and decoys are treated alike.
    """
    scan, query, sequence, prior = (
        candidates[name].to_numpy() for name in ("scan", "query", "sequence", "prior")
    )
    in_scan = scan * (sequence.max(initial=0) + 1) + sequence
    left, rest = np.arange(len(candidates)), found
    is_claimed, is_assigned = np.zeros(len(peaks.mz), bool), np.zeros(len(found.peak), bool)
    matches = np.arange(len(found.peak))
    turns: list[tuple[np.ndarray, ...]] = [(*[left[:0]] * 5, prior[:0])]
    while len(left):
        score = rest.scores(left)
        if len(turns) > 1:  # scores only fall, and what chance explains as well is no hit
            left, score = left[score > 0], score[score > 0]
        order = np.argsort(-(score + prior[left]), kind="stable")
        best = left[order[np.unique(scan[left][order], return_index=True)[1]]]
        is_rival = np.isin(query[left], query[best]) & ~np.isin(in_scan[left], in_scan[best])
        winner = best[np.searchsorted(scan[best], scan[left[is_rival]])]
        is_won = np.isin(rest.peptide, best, kind="table")
        is_assigned[matches[is_won]] = True
        owner, claimed = _with_isotopes(rest.where(is_won), peaks)
        is_claimed[claimed] = True
        turns.append((best, owner, claimed, winner, left[is_rival], score[is_rival]))
        left = left[~np.isin(query[left], query[best]) & ~np.isin(in_scan[left], in_scan[best])]
        is_open = np.isin(rest.peptide, left, kind="table") & ~is_claimed[rest.peak]
        rest, matches = rest.where(is_open), matches[is_open]
    winners, owner, claimed, *losers = map(np.concatenate, zip(*turns, strict=True))
    rivals = pd.DataFrame(dict(zip(("winner", "rival", "ratio"), losers, strict=True)))
    return Assignment(winners, rivals, found.where(is_assigned), owner, claimed)


def _with_isotopes(found: Annotation, peaks: Peaks) -> tuple[IntArray, IntArray]:
    owners, claimed = [found.peptide], [found.peak]
    for steps in HEAVY_ISOTOPES:
        mz = peaks.mz[found.peak] + steps * CARBON_13_STEP / CHARGE[found.ion_type]
        match, peak = peaks.near(peaks.scan[found.peak], mz)
        owners.append(found.peptide[match[peaks.role[peak] == HEAVY]])
        claimed.append(peak[peaks.role[peak] == HEAVY])
    return np.concatenate(owners), np.concatenate(claimed)
