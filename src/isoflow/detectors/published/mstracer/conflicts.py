"""Resolving which isotope group keeps a trace, by support vector regression."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.detectors.published.isotope_groups import Groups
from isoflow.detectors.published.mstracer.candidates import Candidates
from isoflow.detectors.published.sequences import Sequences

ROWS_AT_ONCE = 64  # their kernel values stay in the cache


class Svr(NamedTuple):
    """Support vector regression with an RBF kernel. `support` is in units of its width, `scale`."""

    scale: FloatArray
    support: FloatArray
    coefficients: FloatArray
    intercept: FloatArray

    def score(self, inputs: FloatArray, threads: int = 1) -> FloatArray:
        parts = np.array_split((inputs / self.scale).astype(np.float32), 1 + len(inputs) // 4096)
        with ThreadPoolExecutor(threads) as pool:
            return np.concatenate(list(pool.map(self._score, parts)))

    def _score(self, inputs: FloatArray) -> FloatArray:
        scores, axes = np.empty(len(inputs), np.float32), np.ascontiguousarray(self.support.T)
        for start in range(0, len(inputs), ROWS_AT_ONCE):
            kernel = np.exp(_negative_squares(inputs[start : start + ROWS_AT_ONCE], axes))
            scores[start : start + ROWS_AT_ONCE] = np.einsum("ij,j->i", kernel, self.coefficients)
        return np.asarray(scores + self.intercept)


@compiled
def _negative_squares(inputs: FloatArray, axes: FloatArray) -> FloatArray:
    squares = np.zeros((len(inputs), axes.shape[1]), np.float32)
    for row in range(len(inputs)):
        for axis in range(len(axes)):
            value, support, sums = inputs[row, axis], axes[axis], squares[row]
            for vector in range(len(sums)):
                sums[vector] -= (value - support[vector]) * (value - support[vector])
        # Below this, an exponential would be a subnormal number, with which processors are slow.
        squares[row] = np.maximum(squares[row], np.float32(-50))
    return squares


def resolve_conflicts(candidates: Candidates, svr: Svr, threads: int = 1) -> Candidates:
    """From the best score down, a group keeps its traces up to the first that is taken."""
    order = np.argsort(-svr.score(candidates.for_conflicts(), threads), kind="stable")
    groups = candidates.groups.select(order)
    length = _assign_traces(candidates.sequences, groups)
    return candidates._replace(groups=Groups(groups.start, length).select(length > 0))


@compiled
def _assign_traces(sequences: Sequences, groups: Groups) -> IntArray:
    is_taken = np.zeros(len(sequences.traces.mz), np.bool_)
    lengths = np.zeros(len(groups.start), np.int64)
    for group, start in enumerate(groups.start):
        isotope, length = start, 0
        while length < groups.length[group] and not is_taken[sequences.trace[isotope]]:
            isotope, length = sequences.successor[isotope], length + 1
        if length >= 2:
            isotope, lengths[group] = start, length
            for _ in range(length):
                is_taken[sequences.trace[isotope]] = True
                isotope = sequences.successor[isotope]
    return lengths
