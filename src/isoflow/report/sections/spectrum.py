"""A peptide's b and y ions among the peaks of its spectrum."""

from collections.abc import Iterator

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.fragment_ions import Bonds, y_and_b
from isoflow.peptides.notation import neutral_mass
from isoflow.peptides.residues import Residues
from isoflow.report.payload import Plot

# Wider than a search's, since these peaks are not recalibrated.
HIGH_RESOLUTION, LOW_RESOLUTION = Tolerance(40, "ppm"), Tolerance(0.5, "Da")
SHOWN_IONS = (*y_and_b(), *y_and_b(charge=2), *y_and_b(loss="P"))
CUT_OFF = 130  # percent of the tallest fragment; the axis ends here


def annotated(
    peptide: str, charge: int, mz: FloatArray, intensity: FloatArray, is_ion_trap: bool
) -> Plot:
    """Each ion takes the tallest peak within the tolerance, and a peak keeps its first label."""
    tolerance, labels = LOW_RESOLUTION if is_ion_trap else HIGH_RESOLUTION, [""] * len(mz)
    reach = tolerance.at(mz)
    for label, expected in _ions(peptide, charge):
        near = np.flatnonzero(abs(mz - expected) <= reach)
        if len(near) and not labels[peak := near[intensity[near].argmax()]]:
            labels[peak] = label
    # A precursor or a reporter ion may be so tall that it would flatten the fragments.
    fragments = intensity[np.array(labels) != ""] if any(labels) else intensity
    percent = np.ceil(100 * intensity / fragments.max(initial=1e-30)).clip(max=CUT_OFF)
    return {
        "mz": mz,
        "percent": percent.astype("u1"),
        "cut_off": CUT_OFF,
        "labels": labels,
        "tolerance": str(tolerance),
    }


def _ions(text: str, charge: int) -> Iterator[tuple[str, float]]:
    """Labels and m/z, the likeliest first. A shift without a site is on none of them."""
    if not neutral_mass(text) > 0:
        return
    shown = [ion for ion in SHOWN_IONS if ion.charge <= max(charge, 1)]
    for ion, by_bond in zip(shown, Bonds.of(Residues.of([text])).mz(shown).T, strict=True):
        by_length = enumerate(by_bond[::-1] if ion.is_c_terminal else by_bond, 1)
        yield from ((ion.label(length), mz) for length, mz in by_length if length >= ion.charge)
