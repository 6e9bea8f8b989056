"""Secondary signals, as PointIso calls the instrument's artefacts just beside a feature."""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, pairs_within
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.spectra.maps.tiling import Tile

MZ_TOLERANCE = 0.005
RT_TOLERANCE = 0.1  # minutes


def are_secondary(
    run: Tile, traces: BinnedTraces, mono: IntArray, charge: IntArray, probabilities: FloatArray
) -> BoolArray:
    """Features that lie on a higher one of their charge, and whose classes rank as its do."""
    one, other = pairs_within(traces.mz[mono], traces.mz[mono], MZ_TOLERANCE)
    rt, mobility = run.peaks.rt[traces.apex[mono]], traces.mobility[mono]
    is_near = (abs(rt[one] - rt[other]) <= RT_TOLERANCE) & (charge[one] == charge[other])
    is_near &= abs(mobility[one] - mobility[other]) <= run.statistics.mobility_reach
    one, other = one[is_near], other[is_near]
    ranking, height = np.argsort(probabilities, axis=1), traces.height[mono]
    is_copy = (ranking[one] == ranking[other]).all(axis=1) & (height[other] < height[one])
    return np.isin(np.arange(len(mono)), other[is_copy])
