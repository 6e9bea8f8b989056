"""An ion's whole area, from the part of it that rose above the noise.

The summed area is divided by the share that should be visible: for each isotope seen, its part of
the averagine envelope times the part of a Gaussian peak that clears the noise level. That level is
the scan's, or the feature's own faintest point if that is lower.
"""

import math

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.peptides.isotopes import averagine_row, averagine_table

MIN_SNR = 1.3  # a peak's top that is seen at all is, on average, this far above the floor
SNR_GRID = np.geomspace(MIN_SNR, 1e4, 64)
# A Gaussian peak of each S/N has this share of its area in scans where it clears the floor.
SHARES_ABOVE_FLOOR = np.array([math.erf(math.sqrt(math.log(snr))) for snr in SNR_GRID])


def visible_share(mass: FloatArray, isotope: IntArray, snr: FloatArray) -> FloatArray:
    """The share of the averagine envelope that one isotope shows above the noise floor.

    A faint ion loses its flanks and its minor isotopes first. Dividing its summed area by its
    summed share keeps the intensity proportional to the abundance.
    """
    share = averagine_table()[averagine_row(mass), isotope]
    return np.asarray(share * np.interp(snr, SNR_GRID, SHARES_ABOVE_FLOOR))
