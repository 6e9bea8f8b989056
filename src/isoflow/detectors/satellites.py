"""Faint copies of a feature, on the tails of its mobility peak."""

import numpy as np

from isoflow.arrays import BoolArray, pairs_within
from isoflow.chemistry import ISOTOPE_STEP
from isoflow.detectors.table import Envelopes
from isoflow.spectra.survey import Survey

MAX_SHARE = 1 / 3  # of the main feature's area; a stronger neighbour is an ion of its own
REACH = 3.0  # times the survey's reach in mobility
ISOTOPES = (-1, 0, 1, 2)  # so faint a copy is often read from the wrong one


def are_satellites(found: Envelopes, survey: Survey) -> BoolArray:
    area = np.add.reduceat(found.isotope_area, found.offsets[:-1])
    is_satellite = np.zeros(len(area), bool)
    for isotope in ISOTOPES:
        mz = found.mz + isotope * ISOTOPE_STEP / found.charge
        main, other = pairs_within(mz, found.mz, mz * survey.tolerance_ppm * 1e-6)
        is_copy = (
            (found.charge[main] == found.charge[other])
            & (area[other] < MAX_SHARE * area[main])
            & (abs(found.apex[main] - found.apex[other]) <= survey.peak_width)
            & (abs(found.mobility[main] - found.mobility[other]) <= REACH * survey.mobility_reach)
        )
        is_satellite[other[is_copy]] = True
    return is_satellite
