"""Features that a stronger one beside them in mobility explains: tails, conformers and remnants.

A covered feature may be a real ion, but it is poorly measured and would take the larger one's PSMs.
"""

import math
from itertools import product

import numpy as np

from isoflow.core.arrays import pairs_within
from isoflow.detectors.feature_table import Envelopes
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.spectra.maps.tiling import Tile

MAX_SHARE = 1 / 3  # of the main feature's area
MAX_TAIL_SHARE = 0.03
SURE_PROBABILITY = 0.9
MAX_LAG = 1.5
BLOCK_MZ = 2e5  # above any m/z
ISOTOPES = (-1, 0, 1, 2)  # so faint a copy often has a wrong monoisotope
MERGING_TOLERANCE = 1.5  # of the run's; a peak that close is pulled off its m/z


def without_satellites(found: Envelopes, run: Tile) -> Envelopes:
    """Lags are in peak widths, and gaps in units of RunStatistics.mobility_reach."""
    if not (run.peaks.has_mobility and len(found.mz)):
        return found
    statistics = run.statistics
    area = np.add.reduceat(found.isotope_area, found.offsets[:-1])
    is_satellite = np.zeros(len(area), bool)
    # Pairs are sought only within blocks of time, or their number would grow with its square.
    half_block = math.ceil(MAX_LAG * statistics.peak_width) + 1
    for isotope, shift in product(ISOTOPES, (0, half_block)):
        block = BLOCK_MZ * ((found.apex + shift) // (2 * half_block))
        mz = found.mz + isotope * ISOTOPE_STEP / found.charge
        tolerance = mz * statistics.tolerance_ppm * 1e-6
        main, other = pairs_within(mz + block, found.mz + block, MERGING_TOLERANCE * tolerance)
        share = area[other] / area[main]
        lag = abs(found.apex[main] - found.apex[other]) / statistics.peak_width
        gap = abs(found.mobility[main] - found.mobility[other]) / statistics.mobility_reach
        has_charge = found.charge[main] == found.charge[other]
        is_alike = has_charge & (abs(found.mz[other] - mz[main]) <= tolerance[main])
        is_doubtful = (share < MAX_SHARE) & (found.probability[other] < SURE_PROBABILITY)
        is_on_tail = is_doubtful | ((isotope == 0) & (share < MAX_TAIL_SHARE))
        is_on_tail &= is_alike & (lag <= 1) & (gap <= 3)
        is_conformer = is_alike & (isotope == 0) & (share < 1) & (lag <= 0.5) & (gap <= 2)
        is_covered = (has_charge | (isotope == 0)) & (abs(isotope) <= 1) & (share < MAX_SHARE)
        is_covered &= (lag <= MAX_LAG) & (gap <= 1.5)
        is_satellite[other[is_on_tail | is_conformer | is_covered]] = True
    return found.select(np.flatnonzero(~is_satellite))
