"""A peptide's fragment ions among the peaks of its spectrum."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.export.annotation import explained_peaks, fragments_of, tolerance_for
from isoflow.identify.sites.wording import describe_sites
from isoflow.peptides.activation import Activation
from isoflow.report.payload import Plot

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
    """A plot of the peaks with their labels. `sites` are the PSM's, as in MATCHES."""
    tolerance, expected = tolerance_for(is_ion_trap), fragments_of(peptide, charge, activation)
    labels, is_determining = [""] * len(mz), np.zeros(len(mz), "u1")
    determining = _determining_bonds(sites)
    for peak, (ion, length, bond, _) in explained_peaks(expected, mz, intensity, tolerance).items():
        labels[peak], is_determining[peak] = ion.label(length), bond in determining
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
