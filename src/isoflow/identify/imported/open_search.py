"""Open searches, whose precursors may differ from their peptides by any mass."""

import math
from collections.abc import Sequence
from dataclasses import replace

from isoflow.identify.psms.hits import MAX_ISOTOPE_ERROR, Hit
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.modifications import known_shift
from isoflow.peptides.notation import neutral_mass, with_unplaced

WIDEST_CLOSED_SEARCH = 5.0  # m/z
TOLERANCE = 20e-6


def is_open_search(hits: Sequence[Hit]) -> bool:
    spelled = (hit for hit in hits if not hit.written)
    return any(abs(mass_excess(hit, hit.mz)) > WIDEST_CLOSED_SEARCH * hit.charge for hit in spelled)


def with_mass_difference(hit: Hit) -> Hit:
    """Give the peptide the mass by which its precursor differs, so that it is another peptide."""
    excess = mass_excess(hit, hit.precursor_mz)
    if math.isnan(excess):
        return hit
    tolerance = TOLERANCE * hit.precursor_mz * hit.charge
    steps = min(max(round(excess / CARBON_13_STEP), -1), MAX_ISOTOPE_ERROR)
    shift = known_shift(excess, tolerance)
    miss = abs(excess - steps * CARBON_13_STEP)
    if miss <= (tolerance if shift is None else abs(excess - shift)):
        return hit
    # An unknown shift is rounded so that the spectra of one species mostly agree on it.
    peptide = with_unplaced(hit.peptide, shift or round(excess, 2))
    return replace(hit, peptide=peptide, mz=hit.precursor_mz)


def mass_excess(hit: Hit, mz: float) -> float:
    """The daltons by which a precursor at `mz` is heavier than the hit's peptide."""
    return (mz - PROTON) * hit.charge - neutral_mass(hit.peptide)
