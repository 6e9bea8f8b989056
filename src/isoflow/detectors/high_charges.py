"""Features that are pieces of an ion whose charge is above the limit.

Every fifth isotope of charge 10 looks like an envelope of charge 2.
"""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.detectors.feature_table import Envelopes
from isoflow.peptides.masses import ISOTOPE_STEP, MAX_CHARGE
from isoflow.spectra.maps.peakmap import first_at_least, mobility_of
from isoflow.spectra.maps.tiling import Tile

HIGHEST_CHARGE = 60
MIN_ISOTOPES = 6
MAX_RATIO = 3.0  # of neighbouring isotopes; so heavy an ion has a broad envelope
MAX_FIRST_RISE = 8.0  # from an anchor at the foot of that envelope
MAX_ERROR = 0.15  # of the distance between isotopes


def without_high_charges(found: Envelopes, run: Tile) -> Envelopes:
    """The envelopes that are not pieces of an ion with a charge above MAX_CHARGE."""
    peaks, statistics = run.peaks, run.statistics
    columns = (peaks.offsets, peaks.mz, peaks.intensity, peaks.mobility)
    reaches = (statistics.tolerance_ppm * 1e-6, statistics.mobility_reach)
    return found.select(np.flatnonzero(~_are_pieces(found, *columns, *reaches)))


@compiled
def _are_pieces(
    found: Envelopes,
    offsets: IntArray,
    mz: FloatArray,
    intensity: FloatArray,
    mobility: FloatArray,
    tolerance: float,
    mobility_reach: float,
) -> BoolArray:
    """Whether each anchor, at its apex, is in a row of peaks spaced for too high a charge."""
    is_piece, reach = np.zeros(len(found.mz), np.bool_), (MIN_ISOTOPES + 1) / (MAX_CHARGE + 1)
    near_mz, near_intensity = np.empty(len(mz)), np.empty(len(mz), np.float32)
    for row in range(len(found.mz)):
        centre, scan = found.anchor_mz[row], found.apex[row]
        peak, count = first_at_least(mz, offsets[scan], offsets[scan + 1], centre - reach), 0
        while peak < offsets[scan + 1] and mz[peak] < centre + reach:
            if abs(mobility_of(mobility, peak) - found.mobility[row]) <= mobility_reach:
                near_mz[count], near_intensity[count] = mz[peak], intensity[peak]
                count += 1
            peak += 1
        if count >= MIN_ISOTOPES:
            neighbours = near_mz[:count], near_intensity[:count]
            is_piece[row] = _is_in_row(*neighbours, centre, centre * tolerance)
    return is_piece


@compiled_in_place
def _is_in_row(mz: FloatArray, intensity: FloatArray, centre: float, mz_tol: float) -> bool:
    anchor = 0
    while anchor + 1 < len(mz) and abs(mz[anchor + 1] - centre) <= abs(mz[anchor] - centre):
        anchor += 1
    if abs(mz[anchor] - centre) > mz_tol:
        return False
    closest = min(
        mz[anchor] - mz[anchor - 1] if anchor > 0 else np.inf,
        mz[anchor + 1] - mz[anchor] if anchor + 1 < len(mz) else np.inf,
    )
    for charge in range(MAX_CHARGE + 1, HIGHEST_CHARGE + 1):
        step = ISOTOPE_STEP / charge
        error = min(mz_tol, MAX_ERROR * step)
        if step + error < closest:
            break
        below = _row_length(mz, intensity, anchor, -step, error)
        if 1 + below + _row_length(mz, intensity, anchor, step, error) >= MIN_ISOTOPES:
            return True
    return False


@compiled_in_place
def _row_length(
    mz: FloatArray, intensity: FloatArray, anchor: int, step: float, error: float
) -> int:
    """How many isotopes follow the anchor in the direction of `step`."""
    length, last, direction = 0, anchor, 1 if step > 0 else -1
    for peak in range(anchor + direction, len(mz) if step > 0 else -1, direction):
        beyond = (mz[peak] - mz[anchor] - (length + 1) * step) * direction
        if beyond > error:
            break
        ratio = intensity[peak] / intensity[last]
        if beyond >= -error and 1 / MAX_RATIO <= ratio <= (MAX_RATIO if length else MAX_FIRST_RISE):
            length, last = length + 1, peak
    return length
