"""Many peptides as flat arrays of residues."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges, offsets_of
from isoflow.peptides.masses import LETTERS, RESIDUE_MASSES, WATER
from isoflow.peptides.proforma import SHIFT, without_isoleucine

OTHER = len(LETTERS)  # the number of U, O and the like
NUMBER_OF = np.array([(LETTERS + chr(code)).index(chr(code)) for code in range(256)])
MASS_OF = np.array([RESIDUE_MASSES.get(chr(code), 0.0) for code in range(256)])


@dataclass(frozen=True)
class Residues:
    letters: IntArray  # positions in LETTERS
    masses: FloatArray  # with the modifications; those of a terminus count for its residue
    shifts: FloatArray  # the modifications alone
    offsets: IntArray  # where each peptide starts

    @classmethod
    def of(cls, peptides: Sequence[str]) -> Self:
        """From ProForma, as `proforma` writes it. One text is far quicker to parse than many."""
        parts = SHIFT.split(without_isoleucine("".join(f"\n{peptide}" for peptide in peptides)))
        pieces = [piece.replace("-", "").replace("?", "") for piece in parts[::2]]
        codes = np.frombuffer("".join(pieces).encode("ascii", "replace"), np.uint8)
        is_residue = codes != ord("\n")
        before = np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int) - 1
        site = before + ~is_residue[before]
        shifts = np.bincount(site, list(map(float, parts[1::2])), len(codes))[is_residue]
        starts = np.flatnonzero(~is_residue) - np.arange(len(peptides))
        codes = codes[is_residue]
        return cls(NUMBER_OF[codes], MASS_OF[codes] + shifts, shifts, np.r_[starts, len(codes)])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> IntArray:
        return np.diff(self.offsets)

    @property
    def owners(self) -> IntArray:
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, rows: IntArray) -> "Residues":
        _, own = expand_ranges(self.offsets[rows], self.offsets[rows + 1])
        offsets = offsets_of(self.lengths[rows])
        return Residues(self.letters[own], self.masses[own], self.shifts[own], offsets)

    def sum(self, values: np.ndarray) -> FloatArray:
        """For each peptide, of a value for each residue."""
        return np.bincount(self.owners, values, len(self)).astype(float)

    def are(self, letters: str) -> np.ndarray:
        return np.isin(self.letters, [LETTERS.index(letter) for letter in letters])

    def neutral_masses(self) -> FloatArray:
        return self.sum(self.masses) + WATER

    def composition(self) -> FloatArray:
        """A row for each peptide, with its count of each of LETTERS and of other residues."""
        cells = self.owners * (OTHER + 1) + self.letters
        counts = np.bincount(cells, minlength=len(self) * (OTHER + 1))
        return counts.reshape(len(self), OTHER + 1).astype(float)

    def folds(self, count: int) -> IntArray:
        """A fold for each peptide that only its composition decides, and so its decoy shares."""
        keys = np.random.default_rng(1).integers(1 << 20, size=OTHER + 1)
        return np.asarray(self.sum(keys[self.letters]).astype(int) % count)
