"""Many peptides as flat arrays of residues."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges, offsets_of
from isoflow.peptides.masses import LETTERS, RESIDUE_MASSES, WATER
from isoflow.peptides.notation import parse_peptide
from isoflow.peptides.proforma import Peptide, without_isoleucine

OTHER = len(LETTERS)  # the number of U, O and the like
NUMBER_OF = np.array([(LETTERS + chr(code)).index(chr(code)) for code in range(256)])
NO_PEPTIDE = Peptide("X", (0.0,) * 3)
MASS_OF = np.array([RESIDUE_MASSES.get(chr(code), 0.0) for code in range(256)])


@dataclass(frozen=True)
class Residues:
    """The residues of many peptides, end to end. Masses are in daltons, and 0 if unknown."""

    letters: IntArray  # positions in LETTERS
    masses: FloatArray  # with the modifications; those of a terminus count for its residue
    shifts: FloatArray  # the modifications alone
    side_chains: FloatArray  # the same without those of the termini
    offsets: IntArray  # where each peptide starts
    unplaced: FloatArray  # for each peptide, the shift that is on no residue

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        """From peptides in any notation, with L for I."""
        sequences, site_shifts, unplaced = [], array("d"), []
        for peptide in (parse_peptide(text) or NO_PEPTIDE for text in texts):
            sequences.append(peptide.sequence)
            site_shifts.extend(peptide.shifts)
            unplaced.append(sum(peptide.unplaced))
        codes = np.frombuffer(without_isoleucine("".join(sequences)).encode(), np.uint8)
        offsets = offsets_of(list(map(len, sequences)))
        owner, site = expand_ranges(offsets[:-1] - 1, offsets[1:] + 1)  # with the termini
        residue, known = (
            site.clip(offsets[owner], offsets[owner + 1] - 1),
            np.nan_to_num(site_shifts),
        )
        shifts = np.bincount(residue, known, len(codes)).astype(float)
        masses, side_chains = MASS_OF[codes] + shifts, known[residue == site]
        return cls(NUMBER_OF[codes], masses, shifts, side_chains, offsets, np.array(unplaced))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> IntArray:
        return np.diff(self.offsets)

    @property
    def owners(self) -> IntArray:
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, rows: IntArray) -> "Residues":
        _, places = expand_ranges(self.offsets[rows], self.offsets[rows + 1])
        offsets = offsets_of(self.lengths[rows])
        letters, masses, shifts = self.letters[places], self.masses[places], self.shifts[places]
        return Residues(
            letters, masses, shifts, self.side_chains[places], offsets, self.unplaced[rows]
        )

    def sum(self, values: np.ndarray) -> FloatArray:
        """Each peptide's sum of `values`, which has one for each residue."""
        return np.bincount(self.owners, values, len(self)).astype(float)

    def are(self, letters: str) -> np.ndarray:
        return np.isin(self.letters, [LETTERS.index(letter) for letter in letters])

    def neutral_masses(self) -> FloatArray:
        return self.sum(self.masses) + WATER + self.unplaced

    def composition(self) -> FloatArray:
        """A row for each peptide, with its count of each of LETTERS and of other residues."""
        cells = self.owners * (OTHER + 1) + self.letters
        counts = np.bincount(cells, minlength=len(self) * (OTHER + 1))
        return counts.reshape(len(self), OTHER + 1).astype(float)

    def folds(self, count: int) -> IntArray:
        """Each peptide's fold among `count`. Composition decides it, so its decoy shares it."""
        keys = np.random.default_rng(1).integers(1 << 20, size=OTHER + 1)
        return np.asarray(self.sum(keys[self.letters]).astype(int) % count)
