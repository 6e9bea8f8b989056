"""Finding a peptide's fragment ions in its best spectrum, for the report and the library."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.activation import Activation
from isoflow.peptides.fragment_ions import Bonds, IonType, y_and_b
from isoflow.peptides.notation import neutral_mass
from isoflow.peptides.residues import Residues

# Wider than a search's, since these peaks are not recalibrated.
HIGH_RESOLUTION, LOW_RESOLUTION = Tolerance(40, "ppm"), Tolerance(0.5, "Da")
Z_AND_C, Z_AND_C_DOUBLY = ((IonType("z", charge), IonType("c", charge)) for charge in (1, 2))
SHOWN_IONS = {
    Activation.COLLISION: (*y_and_b(), *y_and_b(charge=2), *y_and_b(loss="P")),
    Activation.ETD: (*Z_AND_C, *y_and_b()[:1], *Z_AND_C_DOUBLY),
    Activation.ETHCD: (
        *y_and_b(),
        *Z_AND_C,
        *y_and_b(charge=2),
        *Z_AND_C_DOUBLY,
        *y_and_b(loss="P"),
    ),
}


class Fragment(NamedTuple):
    ion: IonType
    length: int  # in residues
    bond: int  # bond 1 follows the first residue
    mz: float  # as calculated


def tolerance_for(is_ion_trap: bool) -> Tolerance:
    return LOW_RESOLUTION if is_ion_trap else HIGH_RESOLUTION


def fragments_of(peptide: str, charge: int, activation: Activation) -> list[Fragment]:
    """The ions to look for, the likeliest first. A shift without a site is on none of them."""
    if not neutral_mass(peptide) > 0:
        return []
    shown = [ion for ion in SHOWN_IONS[activation] if ion.charge <= max(charge, 1)]
    fragments = []
    by_ion = Bonds.of(Residues.of([peptide])).mz(shown).T.tolist()
    for ion, by_bond in zip(shown, by_ion, strict=True):
        for length in range(ion.charge, len(by_bond) + 1):
            bond = len(by_bond) + 1 - length if ion.is_c_terminal else length
            fragments.append(Fragment(ion, length, bond, by_bond[bond - 1]))
    return fragments


def explained_peaks(
    fragments: list[Fragment], mz: FloatArray, intensity: FloatArray, tolerance: Tolerance
) -> dict[int, Fragment]:
    """The fragment of each peak that has one, by the peak's position.

    Each fragment takes the tallest peak within the tolerance, and a peak keeps its first fragment.
    """
    expected = np.array([fragment.mz for fragment in fragments])
    is_near = abs(mz - expected[:, None]) <= tolerance.at(mz)
    explained: dict[int, Fragment] = {}
    for row in np.flatnonzero(is_near.any(axis=1)):
        near = np.flatnonzero(is_near[row])
        explained.setdefault(int(near[intensity[near].argmax()]), fragments[row])
    return explained
