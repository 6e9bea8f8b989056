"""Predicting the heights of fragment ions, by a model that one run can calibrate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.identify.scoring.logistic import logistic_fit
from isoflow.peptides.activation import Activation
from isoflow.peptides.fragment_ions import ELECTRON_SERIES, Bonds, IonType
from isoflow.peptides.residues import OTHER, Residues

# The ions that are looked for, with the logits of their usual heights before anything is learned.
PRIORS: dict[Activation, dict[IonType, float]] = {
    Activation.COLLISION: {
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
    },
    # Nothing is heated, so phosphates stay on. A minor pathway gives y ions.
    Activation.ETD: {
        IonType("z"): -0.8,
        IonType("c"): -1,
        IonType("z", 2): -2.5,
        IonType("c", 2): -3,
        IonType("z", hydrogens=1): -2.5,
        IonType("c", hydrogens=-1): -3.5,
        IonType("y"): -3,
    },
    # The collisions break what the electrons left whole, and part the pairs that clung together.
    Activation.ETHCD: {
        IonType("y"): -1,
        IonType("b"): -2,
        IonType("z"): -1.3,
        IonType("c"): -1.5,
        IonType("y", 2): -3.5,
        IonType("b", 2): -4.5,
        IonType("z", 2): -3,
        IonType("c", 2): -3.5,
        IonType("z", hydrogens=1): -2.5,
        IonType("c", hydrogens=-1): -3.5,
        IonType("y", loss="H2O"): -4,
        IonType("b", loss="H2O"): -3.5,
        IonType("a"): -4,
        IonType("y", loss="P"): -2.5,
        IonType("b", loss="P"): -3,
    },
}
IMPOSSIBLE = -40  # the logit of an ion that cannot form
ION_TYPES = tuple(dict.fromkeys(ion for ions in PRIORS.values() for ion in ions))
IS_C_TERMINAL = np.array([ion.is_c_terminal for ion in ION_TYPES])
CHARGE = np.array([ion.charge for ion in ION_TYPES])
IS_OF_ELECTRONS = np.array([ion.series in ELECTRON_SERIES for ion in ION_TYPES])
IS_TRANSFERRED = np.array([ion.hydrogens != 0 for ion in ION_TYPES])
UNTRANSFERRED = np.array([ION_TYPES.index(ion._replace(hydrogens=0)) for ion in ION_TYPES])
IS_PLAIN = np.array([ion.series != "a" and not ion.loss for ion in ION_TYPES])
# Added to the logits of doubly charged ions, for precursors of charge 1, 2, 3 and more.
DOUBLY_CHARGED = np.array([-4, 0, 2, 2.5])
PER_LENGTH = 5  # and for the share of the peptide's length that a fragment has
# With one charge left, nothing drives a c and a z ion apart before a hydrogen has passed.
TRANSFER_AT_CHARGE_2 = 1.5
FOLDS = 4
RIDGE = 1.0


@dataclass(frozen=True)
class Fragments:
    """A row for each peptide bond, and a column of `mz` for each of ION_TYPES.

    These are the ions of any activation. A scan's own decides which of them are looked for in it.
    """

    peptide: IntArray
    mz: FloatArray
    predictors: sparse.csr_array  # of the bond and its two fragments, one-hot
    fold: IntArray
    b_share: FloatArray  # the share of the peptide's residues that precede the bond
    charge: IntArray  # of the precursor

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
        fold, b_share = residues.folds(FOLDS)[peptide], (after - start) / (stop - start)
        return cls(peptide, mz, predictors, fold, b_share, charge)


@dataclass(frozen=True)
class IntensityModel:
    """For each ion type of an activation, a logistic regression of its height.

    A height is the root of an ion's share of the tallest. Each fold's weights are learned from the
    other folds, so no peptide is judged by a model that saw it. `bonds` are rows of `fragments`.
    """

    activation: Activation
    weights: FloatArray | None = None  # by fold, predictor and ion type

    @property
    def columns(self) -> IntArray:
        """The places of its ion types in ION_TYPES."""
        return np.array([ION_TYPES.index(ion) for ion in PRIORS[self.activation]])

    def fitted(self, fragments: Fragments, bonds: IntArray, heights: FloatArray) -> Self:
        """`heights` are those observed, from 0 to 1, in the shape of `fragments.mz`."""
        folds = [bonds[fragments.fold[bonds] != fold] for fold in range(FOLDS)]
        if not all(map(len, folds)):
            return self
        one_hot, heights = fragments.predictors, heights.take(self.columns, axis=1)
        weights = [
            logistic_fit(one_hot[seen], heights[seen], self._prior(fragments, seen), RIDGE)
            for seen in folds
        ]
        return replace(self, weights=np.array(weights))

    def logits(self, fragments: Fragments, bonds: IntArray) -> FloatArray:
        """A row for each of the `bonds`, and a column for each of `columns`."""
        logits = self._prior(fragments, bonds)
        for fold, weights in enumerate(() if self.weights is None else self.weights):
            rows = np.flatnonzero(fragments.fold[bonds] == fold)
            logits[rows] += fragments.predictors[bonds[rows]] @ weights
        return logits

    def _prior(self, fragments: Fragments, bonds: IntArray) -> FloatArray:
        """Each ion's prior logit. Long fragments of highly charged peptides keep two protons."""
        columns = self.columns
        b_share, charge = fragments.b_share[bonds, None], fragments.charge[bonds, None]
        share = np.where(IS_C_TERMINAL[columns], 1 - b_share, b_share)
        protons = (charge - IS_OF_ELECTRONS[columns]).clip(1, 4)  # the electron cancels one
        doubly = DOUBLY_CHARGED[protons - 1] + PER_LENGTH * (share - 0.7)
        singly = -PER_LENGTH * (share - 0.5).clip(min=0) * (protons >= 3)
        prior = np.array(list(PRIORS[self.activation].values()), float)
        prior = prior + TRANSFER_AT_CHARGE_2 * (IS_TRANSFERRED[columns] & (charge == 2))
        prior += np.where(CHARGE[columns] == 2, doubly, singly)
        prior[np.isnan(fragments.mz[np.ix_(bonds, columns)])] = IMPOSSIBLE
        return np.asarray(prior, np.float32)


def _one_hot(*predictors: tuple[np.ndarray, int]) -> sparse.csr_array:
    """A one-hot matrix, from each predictor's values and its number of levels."""
    firsts = offsets_of([levels for _, levels in predictors])
    columns = np.column_stack([values for values, _ in predictors]).astype(np.int32) + firsts[:-1]
    rows = np.arange(0, columns.size + 1, len(predictors))
    cells = np.ones(columns.size, np.float32), columns.ravel(), rows
    return sparse.csr_array(cells, shape=(len(columns), firsts[-1]))
