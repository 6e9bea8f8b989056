"""Masses and isotope envelopes."""

from functools import cache
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray

PROTON = 1.00727646688
WATER = 18.0105646837
AMMONIA = 17.0265491010
CARBON_MONOXIDE = 27.9949146196
PHOSPHORIC_ACID = 97.9768955730
CARBON_13_STEP = 1.0033548378
# Nitrogen, oxygen and sulphur pull a peptide's isotopes a little closer than carbon alone would.
ISOTOPE_STEP = 1.0028
STEP_UNCERTAINTY = 0.0007  # Da for each isotope step; it varies with the elements
# A peptide's mass lies near a whole multiple of this.
PEPTIDE_MASS_UNIT = 1.000495
MAX_CHARGE = 9

# The Mason-Schamp equation for nitrogen at 305 K, from V·s/cm² to Å².
MASON_SCHAMP = 18509.8632163405 / 305**0.5
NITROGEN_MASS = 28.013

LETTERS = "ACDEFGHKLMNPQRSTVWY"  # of the residues, but for I, which weighs what L does
ELEMENTS = "CHNOS"
# Monoisotopic. pyteomics has them too, but imports pandas, which doubles a task's start-up.
RESIDUE_MASSES = {
    "A": 71.03711378471, "C": 103.00918478471, "D": 115.02694302383, "E": 129.04259308797,
    "F": 147.06841391299, "G": 57.02146372057, "H": 137.05891185845, "I": 113.08406397713,
    "J": 113.08406397713, "K": 128.094963014, "L": 113.08406397713, "M": 131.04048491299,
    "N": 114.04292744114, "O": 237.14772686285, "P": 97.05276384885, "Q": 128.05857750528,
    "R": 156.1011110236, "S": 87.03202840427, "T": 101.04767846841, "U": 150.95363508471,
    "V": 99.06841391299, "W": 186.07931294986, "Y": 163.06332853255,
}  # fmt: skip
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
    masses = AVERAGINE_MASS_STEP * np.arange(1, AVERAGINE_MASSES + 1)
    return isotope_envelopes(np.outer(masses, AVERAGINE_ATOMS_PER_DA), AVERAGINE_ISOTOPES)[0]


def usual_inv_k0(mz: FloatArray) -> FloatArray:
    """Of doubly charged tryptic peptides in nitrogen."""
    return 0.49 + 6.7e-4 * mz


def cross_section(inv_k0: FloatArray, mz: FloatArray, charge: IntArray) -> FloatArray:
    """Mason-Schamp: the cross section in Å², in nitrogen, for 1/K0 in V·s/cm²."""
    reduced_mass = mz * charge * NITROGEN_MASS / (mz * charge + NITROGEN_MASS)
    return np.asarray(MASON_SCHAMP * charge * inv_k0 / np.sqrt(reduced_mass))
