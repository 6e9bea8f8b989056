"""Target-decoy q-values, and what a threshold on them accepts."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, are_highest
from isoflow.peptides.proforma import without_isoleucine

MAX_CHANCE = 0.004  # that noise shows one of the signs in `_leads_by_more_than_chance`
TAIL_DECOYS = 20
LOOSEST_FDR = 0.1  # above which only targets that beat every decoy are kept


class Accepted(NamedTuple):
    q: FloatArray
    passes: BoolArray  # decoys too, where they score as well as an accepted target
    bound: float  # the FDR that holds: the threshold, or more where targets are too few


def peptide_keys(peptides: Iterable[str]) -> np.ndarray:
    """A number for each peptide, with I and L equal. It is the same in every run."""
    return np.array([zlib.crc32(without_isoleucine(text).encode()) for text in peptides], np.uint32)


def q_values(score: FloatArray, is_decoy: BoolArray) -> FloatArray:
    """The lowest (decoys + 1) / targets at which each hit is accepted.

    The +1 keeps small sets honest (Levitsky et al., 2017). Higher scores win; ties go together.
    """
    return _lowest_from(_running_counts(score, is_decoy))


def accept(
    score: FloatArray,
    is_decoy: BoolArray,
    fdr: float,
    wrong: FloatArray | None = None,
    may_be_noise: bool = False,
    peptide: np.ndarray | None = None,
) -> Accepted:
    """The hits with q <= `fdr`, or if there are none, those with the lowest q.

    If even that is high, they are the targets that beat the best decoy. In pure noise one does so
    half of the time. So if the hits `may_be_noise`, such targets count only if chance does not
    explain them.

    `wrong` is the number of wrong targets that each hit stands for, by default 1 for a decoy.

    Hits with one `peptide` key are repeats, and no new evidence, since a wrong peptide recurs in
    every replicate. So the +1 stands for a peptide, with as many hits as the mean accepted one.
    """
    is_best = _best_of_each(peptide, score, is_decoy)
    counts = _running_counts(score, is_decoy, wrong, is_best)
    q = _lowest_from(counts)
    if (q[~is_decoy] <= fdr).any():
        return Accepted(q, q <= fdr, fdr)
    if (lowest := float(q.min(initial=1))) <= LOOSEST_FDR:
        return Accepted(q, q <= lowest, lowest)
    leads = ~is_decoy & (counts.decoys < 1)
    distinct = score[is_best], is_decoy[is_best], leads[is_best]
    if leads.any() and (not may_be_noise or _leads_by_more_than_chance(*distinct)):
        return Accepted(q, counts.decoys < 1, float(counts.fdr[leads][score[leads].argmin()]))
    return Accepted(q, np.zeros(len(q), bool), fdr)


def accept_psms(
    score: FloatArray,
    is_decoy: BoolArray,
    kind: np.ndarray,
    fdr: float,
    peptide: np.ndarray | None = None,
) -> Accepted:
    """As `accept`, but each PSM must pass both among all and among those of its `kind`.

    Otherwise sure primary PSMs would make room for many wrong co-isolated ones. A kind that is too
    rare to reach the threshold with the +1 goes without it.
    """
    q, passes, bound = accept(score, is_decoy, fdr, may_be_noise=True, peptide=peptide)
    kinds = np.unique(kind)
    for rows in (kind == name for name in kinds if len(kinds) > 1):
        kind_q = q_values(score[rows], is_decoy[rows])
        if kind_q.min() > bound:
            kind_q = _lowest_from(_running_counts(score[rows], is_decoy[rows], added=0))
        q[rows] = np.maximum(q[rows], kind_q)
        passes[rows] &= kind_q <= bound
    return Accepted(q, passes, bound)


def q_values_of_peps(pep: FloatArray) -> FloatArray:
    """The mean posterior error probability of the hits that are at least as sure."""
    levels, rank, count = np.unique(pep, return_inverse=True, return_counts=True)
    return np.asarray(((levels * count).cumsum() / count.cumsum())[rank])


def peps_of_q_values(q: FloatArray) -> FloatArray:
    """Each hit's posterior error probability, as the inverse of `q_values_of_peps`."""
    levels, rank, count = np.unique(q, return_inverse=True, return_counts=True)
    return np.asarray((np.diff(levels * count.cumsum(), prepend=0) / count).clip(max=1)[rank])


class _Counts(NamedTuple):
    """For each hit, over those that score at least as well."""

    rank: np.ndarray
    decoys: FloatArray
    fdr: FloatArray


def _best_of_each(peptide: np.ndarray | None, score: FloatArray, is_decoy: BoolArray) -> BoolArray:
    """Whether each hit is the best of its peptide. Without peptides, every hit is."""
    if peptide is None:
        return np.ones(len(score), bool)
    is_best = np.zeros(len(score), bool)
    for rows in (is_decoy, ~is_decoy):
        is_best[rows] = are_highest(score[rows], peptide[rows])
    return is_best


def _running_counts(
    score: FloatArray,
    is_decoy: BoolArray,
    wrong: FloatArray | None = None,
    is_best: BoolArray | bool = True,
    added: int = 1,
) -> _Counts:
    _, rank = np.unique(-score, return_inverse=True)
    decoys = np.bincount(rank, is_decoy if wrong is None else wrong).cumsum()[rank].round(9)
    targets, peptides = (
        np.bincount(rank, counted).cumsum()[rank].clip(min=1)
        for counted in (~is_decoy, ~is_decoy & is_best)
    )
    fdr = (decoys / targets + added / peptides).round(15)  # so that 2/300 + 1/300 is 1%
    return _Counts(rank, decoys, np.minimum(fdr, 1))


def _lowest_from(counts: _Counts) -> FloatArray:
    by_rank = np.ones(len(counts.rank))
    by_rank[counts.rank] = counts.fdr
    return np.asarray(np.minimum.accumulate(by_rank[::-1])[::-1][counts.rank])


def _leads_by_more_than_chance(score: FloatArray, is_decoy: BoolArray, leads: BoolArray) -> bool:
    """The leaders outnumber all decoys, are many, or stand clear of the decoys' tail."""
    if leads.sum() > is_decoy.sum() or 0.5 ** leads.sum() <= MAX_CHANCE:
        return True
    tail = np.sort(score[is_decoy])[-TAIL_DECOYS - 1 :]
    gap, excess = score.max() - tail[-1], np.sum(tail - tail[0])
    # The chance of such a gap in an exponential tail, whose scale these decoys estimate.
    return bool(excess > 0 and (1 + gap / excess) ** (1 - len(tail)) <= MAX_CHANCE)
