"""A peptide's b and y ions among the peaks of its spectrum."""

from collections.abc import Iterator

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.masses import PHOSPHORIC_ACID, PROTON, RESIDUE_MASSES, WATER
from isoflow.peptides.modifications import SHIFTS, SNAP_DISTANCE
from isoflow.peptides.proforma import parse_peptide
from isoflow.report.payload import Plot

# Wider than a search's, since these peaks are not recalibrated.
HIGH_RESOLUTION, LOW_RESOLUTION = Tolerance(40, "ppm"), Tolerance(0.5, "Da")
CUT_OFF = 130  # percent of the tallest fragment; the axis ends here


def annotated(
    peptide: str, charge: int, mz: FloatArray, intensity: FloatArray, is_ion_trap: bool
) -> Plot:
    """Each ion takes the tallest peak within the tolerance, and a peak keeps its first label."""
    tolerance, labels = LOW_RESOLUTION if is_ion_trap else HIGH_RESOLUTION, [""] * len(mz)
    reach = tolerance.at(mz)
    for label, own in _ions(peptide, charge):
        near = np.flatnonzero(abs(mz - own) <= reach)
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


def _ions(peptide: str, charge: int) -> Iterator[tuple[str, float]]:
    """The likeliest first. A shift without a site is on none of them."""
    try:
        sequence, shifts = parse_peptide(peptide.rpartition("?")[2])
    except ValueError:
        return
    masses = np.array([RESIDUE_MASSES.get(residue, np.nan) for residue in sequence]) + shifts[1:-1]
    masses[0] += shifts[0]
    masses[-1] += shifts[-1]
    is_phospho = abs(np.array(shifts[1:-1]) - SHIFTS["Phospho"]) < SNAP_DISTANCE
    forms = [(1, 0.0, ""), *[(2, 0.0, "++")] * (charge > 1), (1, PHOSPHORIC_ACID, "−P")]
    for own_charge, loss, mark in forms:
        for series, step, end in (("y", -1, WATER), ("b", 1, 0)):
            sums, phosphates = np.cumsum(masses[::step]) + end, np.cumsum(is_phospho[::step])
            for length in range(own_charge, len(sequence)):
                if phosphates[length - 1] or not loss:
                    yield f"{series}{length}{mark}", (sums[length - 1] - loss) / own_charge + PROTON
