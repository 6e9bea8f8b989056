"""The ion mobility of peptides, as 1/K0 in V·s/cm²."""

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray

# The Mason-Schamp equation for nitrogen at 305 K, from V·s/cm² to Å².
MASON_SCHAMP = 18509.8632163405 / 305**0.5
NITROGEN_MASS = 28.013


def usual_inv_k0(mz: FloatArray) -> FloatArray:
    """The typical 1/K0 of a doubly charged tryptic peptide at each m/z, in nitrogen."""
    return 0.49 + 6.7e-4 * mz


def cross_section(inv_k0: FloatArray, mz: FloatArray, charge: IntArray) -> FloatArray:
    """Mason-Schamp: the cross section in Å², in nitrogen, for 1/K0 in V·s/cm²."""
    reduced_mass = mz * charge * NITROGEN_MASS / (mz * charge + NITROGEN_MASS)
    return np.asarray(MASON_SCHAMP * charge * inv_k0 / np.sqrt(reduced_mass))
