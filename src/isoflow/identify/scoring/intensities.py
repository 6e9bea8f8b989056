"""The fragment ions of peptides, and a model of their intensities that one run can calibrate."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges, offsets_of
from isoflow.identify.scoring.logistic import logistic_fit
from isoflow.peptides.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER
from isoflow.peptides.residues import OTHER, Residues


class IonType(NamedTuple):
    is_y: bool
    charge: int
    loss: float
    prior: float  # the logit of its usual height, before anything is learned


ION_TYPES = (
    IonType(True, 1, 0, -0.5),
    IonType(False, 1, 0, -1.5),
    IonType(True, 2, 0, -3),
    IonType(False, 2, 0, -4),
    IonType(True, 1, WATER, -3.5),
    IonType(True, 1, AMMONIA, -3.5),
    IonType(False, 1, WATER, -3),
    IonType(False, 1, AMMONIA, -3.5),
    IonType(False, 1, CARBON_MONOXIDE, -3.5),
)
IS_Y, CHARGE, LOSS, PRIOR = map(np.array, zip(*ION_TYPES, strict=True))
PLAIN_IONS = (0, 1)  # y and b, singly charged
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
    traits: sparse.csr_array  # of the bond and its two fragments, one-hot
    fold: IntArray
    prior: FloatArray  # the logits of the ions' heights, before anything is learned

    @classmethod
    def of(cls, residues: Residues, charge: IntArray) -> Self:
        starts, stops = residues.offsets[:-1], residues.offsets[1:]
        peptide, after = expand_ranges(starts + 1, stops)
        start, stop, charge = starts[peptide], stops[peptide], charge[peptide]

        def on_each_side(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            running = np.r_[0, np.cumsum(values)]
            return running[after] - running[start], running[stop] - running[after]

        b, y = on_each_side(residues.masses)
        mz = (np.where(IS_Y, y[:, None] + WATER, b[:, None]) - LOSS) / CHARGE + PROTON
        b_basic, y_basic = on_each_side(residues.are("HKR"))
        b_arginine, y_arginine = on_each_side(residues.are("R"))
        charge_class = (charge - 1).clip(max=3)
        spare_protons = (charge - b_basic - y_basic).clip(0, 2)
        letters = residues.letters
        traits = _one_hot(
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
        return cls(peptide, mz, traits, residues.folds(FOLDS)[peptide], prior)


@dataclass(frozen=True)
class IntensityModel:
    """A logistic regression for each ion type, of the root of its share of the tallest ion.

    Each fold's weights are learned from the other folds, so no peptide is judged by a model that
    saw it.
    """

    weights: FloatArray | None = None  # by fold, trait and ion type

    @classmethod
    def fit(cls, fragments: Fragments, heights: FloatArray) -> Self:
        """`heights` are those observed, from 0 to 1, in the shape of `fragments.mz`."""
        seen = (fragments.fold != fold for fold in range(FOLDS))
        fits = (
            logistic_fit(fragments.traits[s], heights[s], fragments.prior[s], RIDGE)
            for s in seen
            if s.any()
        )
        weights = np.array(list(fits))
        return cls(weights if len(weights) == FOLDS else None)

    def logits(self, fragments: Fragments) -> FloatArray:
        logits = fragments.prior.copy()
        for fold, weights in enumerate(() if self.weights is None else self.weights):
            rows = np.flatnonzero(fragments.fold == fold)
            logits[rows] += fragments.traits[rows] @ weights
        return logits


def _prior(b_share: FloatArray, charge_class: IntArray) -> FloatArray:
    """Long fragments of highly charged peptides keep a second proton."""
    share, charge_class = (
        np.where(IS_Y, 1 - b_share[:, None], b_share[:, None]),
        charge_class[:, None],
    )
    doubly = DOUBLY_CHARGED[charge_class] + PER_LENGTH * (share - 0.7)
    singly = -PER_LENGTH * (share - 0.5).clip(min=0) * (charge_class >= 2)
    return np.asarray(PRIOR + np.where(CHARGE == 2, doubly, singly), np.float32)


def _one_hot(*traits: tuple[np.ndarray, int]) -> sparse.csr_array:
    """From each trait's values and its number of levels."""
    firsts = offsets_of([levels for _, levels in traits])
    columns = np.column_stack([values for values, _ in traits]).astype(np.int32) + firsts[:-1]
    rows = np.arange(0, columns.size + 1, len(traits))
    cells = np.ones(columns.size, np.float32), columns.ravel(), rows
    return sparse.csr_array(cells, shape=(len(columns), firsts[-1]))
