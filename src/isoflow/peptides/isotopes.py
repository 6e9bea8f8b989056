"""Isotope envelopes, of given atoms or of an average peptide (averagine)."""

from functools import cache
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.peptides.masses import CARBON_13_STEP

ELEMENTS = "CHNOS"
AVERAGINE_ATOMS_PER_DA = np.array([4.9384, 7.7583, 1.3577, 1.4773, 0.0417]) / 111.0543
AVERAGINE_ISOTOPES = 24
AVERAGINE_MASS_STEP = 25.0
AVERAGINE_MASSES = 800


class HeavyIsotope(NamedTuple):
    element: str
    extra_neutrons: int
    mass_shift: float
    odds: float  # natural abundance over that of the lightest isotope


HEAVY_ISOTOPES = (
    HeavyIsotope("C", 1, CARBON_13_STEP, 0.010816),
    HeavyIsotope("H", 1, 1.006277, 0.000115),
    HeavyIsotope("N", 1, 0.997035, 0.003653),
    HeavyIsotope("O", 1, 1.004217, 0.000381),
    HeavyIsotope("O", 2, 2.004246, 0.002055),
    HeavyIsotope("S", 1, 0.999388, 0.007896),
    HeavyIsotope("S", 2, 1.995796, 0.044742),
)


def isotope_envelopes(atoms: FloatArray, length: int) -> tuple[FloatArray, FloatArray]:
    """Share and mean mass shift of the first isotope peaks, for rows of counts of `ELEMENTS`.

    The number of atoms of each heavy isotope is taken as Poisson, which gives a recursion.
    """
    weights = np.zeros((len(atoms), length))
    moments = np.zeros_like(weights)
    weights[:, 0] = 1
    for peak in range(1, length):
        for heavy in HEAVY_ISOTOPES:
            if heavy.extra_neutrons <= peak:
                expected = atoms[:, ELEMENTS.index(heavy.element)] * heavy.odds
                inflow = expected * weights[:, peak - heavy.extra_neutrons]
                weights[:, peak] += inflow * heavy.extra_neutrons / peak
                moments[:, peak] += inflow * heavy.mass_shift
    return weights / weights.sum(axis=1, keepdims=True), moments / weights


def averagine_shares(mass: FloatArray) -> FloatArray:
    """For each mass, the share of an average peptide's signal in each of its isotopes."""
    return np.asarray(averagine_table()[averagine_row(mass)])


def averagine_row(mass: FloatArray) -> IntArray:
    """The row of `averagine_table` for a neutral mass in daltons."""
    rows = np.rint(mass / AVERAGINE_MASS_STEP).astype(int) - 1
    return np.asarray(np.clip(rows, 0, AVERAGINE_MASSES - 1))


@cache
def averagine_table() -> FloatArray:
    """The isotopes' shares in average peptides, with a row for each AVERAGINE_MASS_STEP Da."""
    masses = AVERAGINE_MASS_STEP * np.arange(1, AVERAGINE_MASSES + 1)
    return isotope_envelopes(np.outer(masses, AVERAGINE_ATOMS_PER_DA), AVERAGINE_ISOTOPES)[0]
