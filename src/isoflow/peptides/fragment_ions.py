"""The kinds of fragment ion, and their m/z at each bond of many peptides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges
from isoflow.peptides.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    HYDROGEN,
    PHOSPHORIC_ACID,
    PROTON,
    WATER,
)
from isoflow.peptides.modifications import SHIFTS, SNAP_DISTANCE
from isoflow.peptides.residues import Residues

# For each series, whether it keeps the C-terminus, and its mass beyond that of the b or y ion.
SERIES = {
    "a": (False, -CARBON_MONOXIDE),
    "b": (False, 0.0),
    "c": (False, AMMONIA),
    "y": (True, 0.0),
    "z": (True, HYDROGEN - AMMONIA),  # the radical z•, which electron transfer gives
}
LOSSES = {"": 0.0, "H2O": WATER, "NH3": AMMONIA, "P": PHOSPHORIC_ACID}
ELECTRON_SERIES = "cz"  # these break the bond between an amide's nitrogen and the alpha carbon


class IonType(NamedTuple):
    """A kind of fragment ion: its series, its charge and any neutral loss."""

    series: str  # one of SERIES
    charge: int = 1
    loss: str = ""  # one of LOSSES
    hydrogens: int = 0  # atoms gained: before they part, a c ion may pass one to its z ion

    @property
    def is_c_terminal(self) -> bool:
        return SERIES[self.series][0]

    @property
    def shift(self) -> float:
        """The mass in daltons by which it differs from the b or y ion of the same bond."""
        return SERIES[self.series][1] - LOSSES[self.loss] + self.hydrogens * HYDROGEN

    def label(self, length: int) -> str:
        """Such as y7, b5++, y4−P or z6+H, for a fragment of `length` residues."""
        charge = "+" * self.charge if self.charge > 1 else ""
        loss = f"−{self.loss}" if self.loss else ""
        hydrogens = "+H" * self.hydrogens + "−H" * -self.hydrogens
        return f"{self.series}{length}{charge}{loss}{hydrogens}"


def y_and_b(charge: int = 1, loss: str = "") -> tuple[IonType, IonType]:
    """The two main ions of collisional fragmentation."""
    return IonType("y", charge, loss), IonType("b", charge, loss)


@dataclass(frozen=True)
class Bonds:
    """The peptide bonds of many peptides, in order. Places are those in `residues`."""

    residues: Residues
    peptide: IntArray
    start: IntArray  # of its peptide
    after: IntArray  # the residue that follows the bond
    stop: IntArray  # one beyond its peptide's last residue

    @classmethod
    def of(cls, residues: Residues) -> Self:
        starts, stops = residues.offsets[:-1], residues.offsets[1:]
        peptide, after = expand_ranges(starts + 1, stops)
        return cls(residues, peptide, starts[peptide], after, stops[peptide])

    def sums(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sums of the residues' `values` on the N- and the C-terminal side of each bond."""
        running = np.r_[0, np.cumsum(values)]
        return running[self.after] - running[self.start], running[self.stop] - running[self.after]

    def mz(self, ion_types: Sequence[IonType]) -> FloatArray:
        """A row for each bond and a column for each type, with NaN where the ion cannot form.

        Only a fragment with a phosphate can lose phosphoric acid, and not from tyrosine. There
        are no c and z ions before proline, whose ring holds the two sides together.
        """
        b, y = self.sums(self.residues.masses)
        is_phosphate = abs(self.residues.side_chains - SHIFTS["Phospho"]) < SNAP_DISTANCE
        phosphates = self.sums(is_phosphate & ~self.residues.are("Y"))
        is_before_proline = self.residues.are("P")[self.after]
        mz = np.empty((len(b), len(ion_types)))
        for column, ion in enumerate(ion_types):
            mass = y + WATER if ion.is_c_terminal else b
            mz[:, column] = (mass + ion.shift) / ion.charge + PROTON
            if ion.loss == "P":
                mz[phosphates[ion.is_c_terminal] == 0, column] = np.nan
            if ion.series in ELECTRON_SERIES:
                mz[is_before_proline, column] = np.nan
        return mz
