"""The ions of a simulated run: the truth that detection tries to recover."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.peptides.isotopes import AVERAGINE_ATOMS_PER_DA
from isoflow.peptides.masses import PROTON

TAIL_LENGTH = 5.0  # a tail decays over this many widths


@dataclass(frozen=True)
class Ions:
    mass: FloatArray  # neutral, monoisotopic
    charge: IntArray
    atoms: FloatArray  # counts of C, H, N, O and S
    height: FloatArray  # of the highest isotope at the apex, over the noise floor
    apex: FloatArray  # minutes
    sigma: FloatArray  # of the rising flank, in minutes
    skew: FloatArray  # the falling flank's width over the rising one's
    tail: FloatArray  # the share of the height that decays slowly
    impurity: FloatArray  # a labelling impurity, one isotope down, beside the monoisotope

    @classmethod
    def plain(
        cls, mass: FloatArray, charge: IntArray, height: FloatArray, apex: FloatArray, sigma: float
    ) -> Self:
        """Unlabelled peptides of average composition with Gaussian peaks."""
        ones = np.ones(len(mass))
        atoms = np.outer(mass, AVERAGINE_ATOMS_PER_DA)
        return cls(mass, charge, atoms, height, apex, sigma * ones, ones, 0 * ones, 0 * ones)

    def __len__(self) -> int:
        return len(self.mass)

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def select(self, rows: IntArray | BoolArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def mz(self) -> FloatArray:
        return np.asarray(self.mass / self.charge + PROTON)

    def elution(self, ion: IntArray, rt: FloatArray) -> FloatArray:
        """The share of its height that each `ion` has at the matching time."""
        lag = (rt - self.apex[ion]) / self.sigma[ion]
        late = np.maximum(lag, 0) / self.skew[ion]
        gaussian = np.exp(-0.5 * (np.minimum(lag, 0) + late) ** 2)
        tail = np.where(lag > 0, np.exp(-late / TAIL_LENGTH), gaussian)
        return np.asarray(gaussian + self.tail[ion] * (tail - gaussian))

    def time_above(self, ion: IntArray, share: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From when to when each `ion` has more than the matching `share` of its height."""
        gaussian = np.sqrt(-2 * np.log(share))
        tail = TAIL_LENGTH * np.log(np.maximum(self.tail[ion] / share, 1))
        apex, sigma = self.apex[ion], self.sigma[ion]
        return apex - gaussian * sigma, apex + np.maximum(gaussian, tail) * sigma * self.skew[ion]
