"""Which measurements hold next to nothing, compared with their own kind."""

from collections.abc import Sequence

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.design.study import SAMPLE, Run

LIKE_A_BLANK = 0.1  # of the usual signal
EMPTY_ZERO = 0.25  # the same, for the zero of a series


def are_faint(levels: FloatArray, runs: Sequence[Run]) -> BoolArray:
    """Whether each level is far below its condition's, so single cells beside bulk are no blanks.

    A run that has no condition, or is alone in it, is compared with the faintest condition.
    """
    is_known = np.array([run.role == SAMPLE for run in runs]) & ~np.isnan(levels)
    conditions = np.array([run.condition for run in runs])
    is_zero = np.array([run.concentration == 0 for run in runs])
    kinds = {name: levels[is_known & ~is_zero & (conditions == name)] for name in set(conditions)}
    usual = {name: _usual(group) for name, group in kinds.items() if name and len(group) > 1}
    overall = _usual(levels[is_known])
    faintest = min([overall, *usual.values()])
    expected = np.array([usual.get(name, faintest) for name in conditions])
    return np.asarray(levels < np.where(is_zero, EMPTY_ZERO * overall, LIKE_A_BLANK * expected))


def _usual(levels: FloatArray) -> float:
    """The upper quartile, since a wash may follow every sample."""
    return float(np.quantile(levels, 0.75, method="higher")) if len(levels) else 0
