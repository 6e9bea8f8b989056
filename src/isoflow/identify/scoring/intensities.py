"""Predicting the heights of fragment ions, by a model that one run can calibrate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.identify.scoring.logistic import logistic_fit
from isoflow.peptides.fragment_ions import Bonds, IonType, y_and_b
from isoflow.peptides.residues import OTHER, Residues

# The ions that are looked for, with the logits of their usual heights before anything is learned.
PRIORS = {
    IonType("y"): -0.5,
    IonType("b"): -1.5,
    IonType("y", 2): -3,
    IonType("b", 2): -4,
    IonType("y", loss="H2O"): -3.5,
    IonType("y", loss="NH3"): -3.5,
    IonType("b", loss="H2O"): -3,
    IonType("b", loss="NH3"): -3.5,
    IonType("a"): -3.5,
    IonType("y", loss="P"): -1.5,
    IonType("b", loss="P"): -2.5,
}
IMPOSSIBLE = -40  # the logit of an ion that cannot form
ION_TYPES, PRIOR = tuple(PRIORS), np.array(list(PRIORS.values()))
IS_C_TERMINAL = np.array([ion.is_c_terminal for ion in ION_TYPES])
CHARGE = np.array([ion.charge for ion in ION_TYPES])
IS_PLAIN = np.array([not ion.shift for ion in ION_TYPES])
Y_ION, B_ION = map(ION_TYPES.index, y_and_b())
# Added to the logits of doubly charged ions, for precursors of charge 1, 2, 3 and more.
DOUBLY_CHARGED = np.array([-4, 0, 2, 2.5])
PER_LENGTH = 5  # and for the share of the peptide's length that a fragment has
FOLDS = 4
RIDGE = 1.0


@dataclass(frozen=True)
class Fragments:
    """A row for each peptide bond, and a column of `mz` for each of ION_TYPES."""

    peptide: IntArray
    mz: FloatArray
    predictors: sparse.csr_array  # of the bond and its two fragments, one-hot
    fold: IntArray
    prior: FloatArray  # the logits of the ions' heights, before anything is learned

    @classmethod
    def of(cls, residues: Residues, charge: IntArray) -> Self:
        bonds = Bonds.of(residues)
        peptide, start, after, stop = bonds.peptide, bonds.start, bonds.after, bonds.stop
        mz, charge = bonds.mz(ION_TYPES), charge[peptide]
        b, y = bonds.sums(residues.masses)
        b_basic, y_basic = bonds.sums(residues.are("HKR"))
        b_arginine, y_arginine = bonds.sums(residues.are("R"))
        charge_class = (charge - 1).clip(max=3)
        spare_protons = (charge - b_basic - y_basic).clip(0, 2)
        letters = residues.letters
        predictors = _one_hot(
            (letters[after - 1], OTHER + 1),
            (letters[after], OTHER + 1),
            (letters[np.maximum(after - 2, start)], OTHER + 1),
            (letters[np.minimum(after + 1, stop - 1)], OTHER + 1),
            ((after - start - 1).clip(max=9), 10),
            ((stop - after - 1).clip(max=14), 15),
            (5 * (after - start) // (stop - start) + 5 * charge_class, 20),
            (b_basic.clip(max=2) + 3 * y_basic.clip(max=2) + 9 * charge_class, 36),
            (b_arginine.clip(max=1) + 2 * y_arginine.clip(max=1) + 4 * spare_protons, 12),
            ((b // 200).clip(0, 10), 11),
            ((y // 200).clip(0, 10), 11),
        )
        prior = _prior((after - start) / (stop - start), charge_class)
        prior[np.isnan(mz)] = IMPOSSIBLE
        return cls(peptide, mz, predictors, residues.folds(FOLDS)[peptide], prior)


@dataclass(frozen=True)
class IntensityModel:
    """A logistic regression for each ion type, of the root of its share of the tallest ion.

    Each fold's weights are learned from the other folds, so no peptide is judged by a model that
    saw it.
    """

    weights: FloatArray | None = None  # by fold, predictor and ion type

    @classmethod
    def fit(cls, fragments: Fragments, heights: FloatArray) -> Self:
        """`heights` are those observed, from 0 to 1, in the shape of `fragments.mz`."""
        masks = [fragments.fold != fold for fold in range(FOLDS)]
        if not all(seen.any() for seen in masks):
            return cls()
        one_hot, prior = fragments.predictors, fragments.prior
        return cls(np.array([logistic_fit(one_hot[s], heights[s], prior[s], RIDGE) for s in masks]))

    def logits(self, fragments: Fragments) -> FloatArray:
        logits = fragments.prior.copy()
        for fold, weights in enumerate(() if self.weights is None else self.weights):
            rows = np.flatnonzero(fragments.fold == fold)
            logits[rows] += fragments.predictors[rows] @ weights
        return logits


def _prior(b_share: FloatArray, charge_class: IntArray) -> FloatArray:
    """Each ion's prior logit. Long fragments of highly charged peptides keep a second proton."""
    share = np.where(IS_C_TERMINAL, 1 - b_share[:, None], b_share[:, None])
    charge_class = charge_class[:, None]
    doubly = DOUBLY_CHARGED[charge_class] + PER_LENGTH * (share - 0.7)
    singly = -PER_LENGTH * (share - 0.5).clip(min=0) * (charge_class >= 2)
    return np.asarray(PRIOR + np.where(CHARGE == 2, doubly, singly), np.float32)


def _one_hot(*predictors: tuple[np.ndarray, int]) -> sparse.csr_array:
    """A one-hot matrix, from each predictor's values and its number of levels."""
    firsts = offsets_of([levels for _, levels in predictors])
    columns = np.column_stack([values for values, _ in predictors]).astype(np.int32) + firsts[:-1]
    rows = np.arange(0, columns.size + 1, len(predictors))
    cells = np.ones(columns.size, np.float32), columns.ravel(), rows
    return sparse.csr_array(cells, shape=(len(columns), firsts[-1]))
