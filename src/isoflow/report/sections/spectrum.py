"""A peptide's fragment ions among the peaks of its spectrum."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.identify.sites.wording import describe_sites
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.activation import Activation
from isoflow.peptides.fragment_ions import Bonds, IonType, y_and_b
from isoflow.peptides.notation import neutral_mass
from isoflow.peptides.residues import Residues
from isoflow.report.payload import Plot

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
CUT_OFF = 130  # percent of the tallest fragment; the axis ends here


def annotated(
    peptide: str,
    charge: int,
    mz: FloatArray,
    intensity: FloatArray,
    is_ion_trap: bool,
    activation: Activation = Activation.COLLISION,
    sites: Sequence[Mapping[str, Any]] = (),
) -> Plot:
    """Each ion takes the tallest peak within the tolerance, and a peak keeps its first label.

    `sites` are the PSM's, as in MATCHES.
    """
    tolerance, labels = LOW_RESOLUTION if is_ion_trap else HIGH_RESOLUTION, [""] * len(mz)
    reach, is_determining = tolerance.at(mz), np.zeros(len(mz), "u1")
    determining = _determining_bonds(sites)
    for label, bond, expected in _ions(peptide, charge, activation):
        near = np.flatnonzero(abs(mz - expected) <= reach)
        if len(near) and not labels[peak := near[intensity[near].argmax()]]:
            labels[peak], is_determining[peak] = label, bond in determining
    # A precursor or a reporter ion may be so tall that it would flatten the fragments.
    fragments = intensity[np.array(labels) != ""] if any(labels) else intensity
    percent = np.ceil(100 * intensity / fragments.max(initial=1e-30)).clip(max=CUT_OFF)
    return {
        "mz": mz,
        "percent": percent.astype("u1"),
        "cut_off": CUT_OFF,
        "labels": labels,
        "is_determining": is_determining,
        "tolerance": str(tolerance),
        "activation": activation,
        "sites": describe_sites(peptide, sites),
    }


def _determining_bonds(sites: Sequence[Mapping[str, Any]]) -> set[int]:
    """The bonds between a placed modification and the nearest other site on either side.

    Only their ions tell the site from those neighbours. Bond 1 follows the first residue.
    """
    bonds: set[int] = set()
    free = [site for site in sites if not (site["is_placed"] or site["is_decoy"])]
    for site in (site for site in sites if site["is_placed"]):
        place = site["place"]
        rivals = [other["place"] for other in free if other["modification"] == site["modification"]]
        before = max((rival for rival in rivals if rival < place), default=place)
        bonds.update(
            range(before, min((rival for rival in rivals if rival > place), default=place))
        )
    return bonds


def _ions(text: str, charge: int, activation: Activation) -> Iterator[tuple[str, int, float]]:
    """Labels, bonds and m/z, the likeliest first. A shift without a site is on none of them."""
    if not neutral_mass(text) > 0:
        return
    shown = [ion for ion in SHOWN_IONS[activation] if ion.charge <= max(charge, 1)]
    for ion, by_bond in zip(shown, Bonds.of(Residues.of([text])).mz(shown).T, strict=True):
        for length in range(ion.charge, len(by_bond) + 1):
            bond = len(by_bond) + 1 - length if ion.is_c_terminal else length
            yield ion.label(length), bond, by_bond[bond - 1]
