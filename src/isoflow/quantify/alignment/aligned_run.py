"""A run on its reference's axes, and how well its features fit at given coordinates."""

from functools import cached_property

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import (
    NONE,
    Coordinates,
    NeighbourIndex,
    Neighbours,
    Window,
    best_of_each,
)
from isoflow.quantify.alignment.runs import RunFeatures

REACH = 5.0  # in standard deviations
# Alignment measures its residuals on strong features. Faint and broad ones scatter more.
FAINT_PPM = 1.0
FAINT_INV_K0 = 0.005
APEX_SCATTER = 0.08  # of a feature's length
TAIL_WEIGHT = 3.0  # degrees of freedom of the errors' distribution
MAX_MISFIT = 3.0  # about three standard deviations in one of m/z, retention time and mobility


class AlignedRun:
    """A run's features on the reference's axes."""

    def __init__(self, run: RunFeatures, alignment: Alignment) -> None:
        self.run, self.alignment = run, alignment
        self._ppm = float(np.hypot(1.5 * alignment.residual_ppm, FAINT_PPM))
        scatter = APEX_SCATTER * (run.rt_end - run.rt_start)
        self.rt_sigma = np.hypot(max(alignment.residual_min, 0.002), scatter)
        broad = float(np.quantile(self.rt_sigma, 0.9)) if len(run) else 1.0
        self._inv_k0 = float(np.hypot(alignment.residual_inv_k0, FAINT_INV_K0))
        self.window = Window(REACH * self._ppm, REACH * broad, REACH * self._inv_k0)

    @cached_property
    def coordinates(self) -> Coordinates:
        return self.alignment.apply(self.run.coordinates)

    @cached_property
    def _index(self) -> NeighbourIndex:
        return NeighbourIndex(self.coordinates)

    def candidates(self, wanted: Coordinates) -> tuple[Neighbours, FloatArray]:
        """The features near each of the `wanted` coordinates, with their log-likelihoods."""
        pairs = self._index.neighbours(wanted, self.window)
        lag = pairs.lag / self.rt_sigma[pairs.found]
        errors = np.stack([pairs.ppm / self._ppm, lag, pairs.mobility / self._inv_k0])
        misfit = (TAIL_WEIGHT + 1) / 2 * np.log1p(errors**2 / TAIL_WEIGHT).sum(axis=0)
        score = np.log(self.run.probability[pairs.found]) - misfit
        is_near = abs(lag) <= REACH
        return pairs.select(is_near), score[is_near]

    def nearest(self, wanted: Coordinates) -> IntArray:
        """The row of the feature at each of the `wanted` coordinates, or NONE."""
        pairs, score = self.candidates(wanted)
        is_close = np.log(self.run.probability[pairs.found]) - score <= MAX_MISFIT
        pairs = pairs.select(is_close)
        pairs = pairs.select(best_of_each(pairs.wanted, score[is_close]))
        rows = np.full(len(wanted.mz), NONE, np.int32)
        rows[pairs.wanted] = pairs.found
        return rows
