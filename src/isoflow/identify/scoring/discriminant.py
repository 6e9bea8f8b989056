"""A linear discriminant between confident targets and decoys, learned from the hits themselves."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.identify.psms.qvalues import q_values
from isoflow.identify.scoring.logistic import logistic_fit
from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proforma import without_isoleucine

FOLDS = 5
SPLITS = 5  # averaging over several keeps a small run from hanging on the luck of one
ROUNDS = 3
TRAINING_FDR = 0.05
MIN_EXAMPLES = 10  # of targets, and of decoys
BEST_DECOYS = 100  # or the best third, if that is more
RIDGE = 0.05
LOGISTIC_RIDGE = 10.0


@dataclass(frozen=True)
class Discriminant:
    """A model for each fold of each split of the sequences, learned from the other folds.

    No hit is scored by a model that saw its sequence, so wrong targets gain nothing over decoys
    and q-values keep their meaning.
    """

    weights: FloatArray  # by split, fold and subscore; the last is a constant

    @classmethod
    def fit(
        cls, subscores: FloatArray, is_decoy: BoolArray, sequences: Sequence[str]
    ) -> Self | None:
        """Learn weights, starting from the first subscore. None if the hits are too few."""
        mean, spread = subscores.mean(axis=0, dtype=float), subscores.std(axis=0, dtype=float)
        spread[spread < 1e-6] = 1
        standard = (subscores - mean) / spread
        weights = np.zeros((SPLITS, FOLDS, len(mean) + 1))
        folds, sequence = _folds(sequences), pd.factorize(np.asarray(sequences, object))[0]
        for split, fold in np.ndindex(SPLITS, FOLDS):
            seen = folds[split] != fold
            direction = _fisher(standard[seen], is_decoy[seen])
            if direction is None:
                return None
            direction = _refined(direction, standard[seen], is_decoy[seen], sequence[seen])
            # The scale of the decoys is one that all folds share.
            null = standard[seen & is_decoy] @ direction
            offset = null.mean() + direction @ (mean / spread)
            weights[split, fold] = np.r_[direction / spread, -offset] / (null.std() or 1)
        return cls(weights)

    def scores(self, subscores: FloatArray, sequences: Sequence[str]) -> FloatArray:
        weights = self.weights[np.arange(SPLITS)[:, None], _folds(sequences)].mean(axis=0)
        return np.asarray((subscores * weights[:, :-1]).sum(axis=1) + weights[:, -1])


def sequences_of(peptides: Iterable[str]) -> list[str]:
    return [without_isoleucine(bare_sequence(peptide)) for peptide in peptides]


def _folds(sequences: Sequence[str]) -> IntArray:
    """Each hit's fold in each split. It depends on the sequence alone, so all runs agree on it."""
    hashes = np.array([zlib.crc32(sequence.encode()) for sequence in sequences], np.int64)
    return np.asarray(hashes // FOLDS ** np.arange(SPLITS)[:, None] % FOLDS)


def _fisher(subscores: FloatArray, is_decoy: BoolArray) -> FloatArray | None:
    decoys = subscores[is_decoy]
    if len(decoys) < MIN_EXAMPLES:
        return None
    identity = np.eye(subscores.shape[1])
    weights: FloatArray = identity[0]
    for turn in range(ROUNDS):
        score = subscores @ weights
        targets = subscores[~is_decoy & (q_values(score, is_decoy) <= TRAINING_FDR)]
        if len(targets) < MIN_EXAMPLES:
            return None
        # The threshold falls among the best decoys, which are unlike the rest: mostly short.
        best = decoys[np.argsort(-score[is_decoy])[: max(BEST_DECOYS, len(decoys) // 3)]]
        against = best if turn else decoys
        scatter = (np.cov(targets.T) + np.cov(against.T)) / 2 + RIDGE * identity
        weights = np.linalg.solve(scatter, targets.mean(axis=0) - against.mean(axis=0))
    return weights


def _refined(
    weights: FloatArray, subscores: FloatArray, is_decoy: BoolArray, sequence: IntArray
) -> FloatArray:
    """Weights refined by logistic regression, which heeds the hits near the threshold most.

    It sees each sequence once, or a few that were fragmented again and again would lead it.
    """
    weights = weights / 2
    score = subscores @ weights
    is_confident = ~is_decoy & (q_values(score, is_decoy) <= TRAINING_FDR)
    order = np.argsort(-score, kind="stable")
    rows = order[np.unique(sequence[order], return_index=True)[1]]
    rows = rows[(is_confident | is_decoy)[rows]]
    threshold = score[is_confident].min(initial=score.max())
    # A large constant keeps the ridge off the intercept.
    predictors = np.column_stack([subscores[rows], np.full(len(rows), 10)])
    outcomes = is_confident[rows, None].astype(float)
    change = logistic_fit(predictors, outcomes, (score - threshold)[rows, None], LOGISTIC_RIDGE)
    return weights + change[:-1, 0]
