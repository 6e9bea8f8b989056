"""Features that a stronger one beside them in mobility explains: tails, conformers and remnants.

A covered feature may be a real ion, but it is poorly measured and would take the larger one's PSMs.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, pairs_within
from isoflow.detectors.feature_table import Envelopes
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.spectra.maps.tiling import Tile


class Reach(NamedTuple):
    """How far from the main feature a kind of satellite may lie."""

    lag: float  # in peak widths
    gap: float  # in units of RunStatistics.mobility_reach

    def holds(self, lag: FloatArray, gap: FloatArray) -> BoolArray:
        return np.asarray((lag <= self.lag) & (gap <= self.gap))


TAIL = Reach(lag=1, gap=3)  # a faint copy, on the main feature's tail in mobility
CONFORMER = Reach(lag=0.5, gap=2)  # the same ion in another shape, at the same time
COVERED = Reach(lag=1.5, gap=1.5)  # a smaller ion whose peaks merge with the main one's
MAX_SHARE = 1 / 3  # of the main feature's area
MAX_TAIL_SHARE = 0.03  # for a copy that is otherwise sure
SURE_PROBABILITY = 0.9
BLOCK_MZ = 2e5  # above any m/z
ISOTOPES = (-1, 0, 1, 2)  # so faint a copy often has a wrong monoisotope
MERGING_TOLERANCE = 1.5  # of the run's; a peak that close is pulled off its m/z


def without_satellites(found: Envelopes, run: Tile) -> Envelopes:
    """The envelopes that are no satellites. A run without ion mobility has none."""
    if not (run.peaks.has_mobility and len(found.mz)):
        return found
    statistics = run.statistics
    area = np.add.reduceat(found.isotope_area, found.offsets[:-1])
    is_satellite = np.zeros(len(area), bool)
    # Pairs are sought only within blocks of time, or their number would grow with its square.
    half_block = math.ceil(max(TAIL, CONFORMER, COVERED).lag * statistics.peak_width) + 1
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
        is_on_tail &= is_alike & TAIL.holds(lag, gap)
        is_conformer = is_alike & (isotope == 0) & (share < 1) & CONFORMER.holds(lag, gap)
        is_covered = (has_charge | (isotope == 0)) & (abs(isotope) <= 1) & (share < MAX_SHARE)
        is_covered &= COVERED.holds(lag, gap)
        is_satellite[other[is_on_tail | is_conformer | is_covered]] = True
    return found.select(np.flatnonzero(~is_satellite))
