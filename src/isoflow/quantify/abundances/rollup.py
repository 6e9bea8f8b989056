"""Roll-up: from precursors to their peptide, and from peptides to their protein group.

A plain sum falls too fast wherever a faint precursor is lost. So each row's level is learned from
the runs in which it was seen together with the others. Rows that no chain of shared runs connects
form separate components, each on the scale of its own sum.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.alignment.coordinates import NONE, best_of_each
from isoflow.quantify.matrices import counts, means, medians, ratio

ROUNDS = 3


@dataclass(frozen=True)
class Rollup:
    owner: IntArray  # for each row its peptide or group, numbered from 0 without gaps
    component: IntArray  # for each row, numbered in the same way
    level: FloatArray

    @classmethod
    def learn(cls, owner: IntArray, abundances: FloatArray) -> Self:
        """Shift each row's logarithms onto those of its `owner` by the median difference."""
        logs = np.log(abundances, dtype=float)
        merit = np.nan_to_num(1000 * counts(logs) + means(logs))
        component, shifts = np.full(len(owner), NONE), np.full(len(owner), np.nan)
        while len(rows := np.flatnonzero(component == NONE)):
            number = np.unique(owner[rows], return_inverse=True)[1]
            shifts[rows] = _shifts(number, logs[rows], best_of_each(number, merit[rows]))
            component[rows] = np.where(np.isnan(shifts[rows]), NONE, component.max() + 1 + number)
        return cls(owner, component, np.exp(shifts))

    def total(self, abundances: FloatArray) -> FloatArray:
        """The sum of each owner's rows that were seen, scaled up for those that were not."""
        seen_level = self._sum(np.where(np.isnan(abundances), np.nan, self.level[:, None]))
        return self._joined(ratio(self._sum(abundances), seen_level))

    def median_profile(self, abundances: FloatArray) -> FloatArray:
        """The median of the shifted rows, as in directLFQ, on the scale of their sum."""
        logs = np.log(abundances / self.level[:, None])
        return self._joined(np.exp(_group(logs, self.component).median().to_numpy()))

    def mean_count(self, abundances: FloatArray) -> FloatArray:
        """How many rows a value rests on, in the mean over the columns that have one."""
        seen = np.asarray(_group(abundances, self.owner).count())
        return ratio(seen.sum(axis=1), np.count_nonzero(seen, axis=1))

    def are_covered(self, is_covered: BoolArray, abundances: FloatArray) -> BoolArray:
        """Where the covered rows carry at least half of their owner's signal."""
        signal = np.nan_to_num(means(abundances))[:, None]
        covered = _group(signal * is_covered, self.owner).sum().to_numpy()
        return np.asarray(covered >= _group(signal, self.owner).sum().to_numpy() / 2)

    def highest(self, values: IntArray) -> IntArray:
        return np.asarray(_group(values, self.owner).max(), values.dtype)

    def _joined(self, profiles: FloatArray) -> FloatArray:
        """The mean of each owner's components, which overlap only where replicates differ."""
        owner = self.owner[np.unique(self.component, return_index=True)[1]]
        return np.asarray(_group(profiles * self._sum(self.level[:, None]), owner).mean(), float)

    def _sum(self, matrix: FloatArray) -> FloatArray:
        return np.asarray(_group(matrix, self.component).sum(min_count=1), float)


def _shifts(owner: IntArray, logs: FloatArray, first: IntArray) -> FloatArray:
    """Each row's log ratio to its owner's `first` row, or NaN if no shared runs connect them."""
    profile, reached = logs[first], [0] * ROUNDS
    while len(reached) < 2 * ROUNDS or reached[-1] > reached[-2]:
        shifts = medians(logs - profile[owner])
        profile = _group(logs - shifts[:, None], owner).median().to_numpy()
        reached.append(int(np.sum(~np.isnan(shifts))))
    shifts[first] = np.nan_to_num(shifts[first])
    return shifts


def _group(matrix: FloatArray | IntArray, owner: IntArray) -> Any:
    return pd.DataFrame(matrix).groupby(owner)
