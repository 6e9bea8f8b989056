"""The chance that a value is seen, from its abundance and the depth of its run.

As in proDA and limpa, it rises with the logarithm of the abundance. Here each unit of the test has
a threshold of its own, and each row an offset to all of those: one ion is found more easily than
another of the same abundance.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.matrices import counts, means, ratio

OFFSETS = np.linspace(-4, 4, 33)  # in standard deviations
RIDGE = 0.02  # it holds what few rows, or few absences, leave open
WIDTHS = (0.1, 10.0)  # in log2
SPREADS = (0.5, 8.0)
ROWS_PER_STRATUM, MAX_STRATA = 200, 10


class Detection(NamedTuple):
    """logit(chance) = (log2(abundance) - threshold) / width + the row's offset."""

    thresholds: FloatArray
    width: float
    spread: float  # the standard deviation of the offsets

    @classmethod
    def fit(cls, logs: FloatArray) -> Self:
        """By maximum likelihood over the offsets, from rows that do not change."""
        is_seen, level = ~np.isnan(logs), means(logs)
        centre = float(np.median(level))
        level, prior = level - centre, special.log_softmax(-(OFFSETS**2) / 2)

        def cost(values: FloatArray) -> tuple[float, FloatArray]:
            depth, (slope, spread) = values[:-2], values[-2:]
            of_rows = slope * level[:, None] + spread * OFFSETS
            logits = of_rows[:, :, None] + depth
            none_seen = -np.logaddexp(0, logits).sum(axis=2)
            joint = prior + none_seen + of_rows * counts(logs)[:, None] + (is_seen @ depth)[:, None]
            total = special.logsumexp(joint, axis=1)
            errors = np.exp(joint - total[:, None])[:, :, None] * (
                special.expit(logits) - is_seen[:, None, :]
            )
            by_row = errors.sum(axis=2)
            others = [level @ by_row.sum(axis=1), by_row.sum(axis=0) @ OFFSETS]
            gradient = np.r_[errors.sum(axis=(0, 1)), others]
            penalty = RIDGE * values @ values / 2
            return (penalty - total.sum()) / len(logs), (RIDGE * values + gradient) / len(logs)

        start = np.r_[special.logit((is_seen.sum(axis=0) + 0.5) / (len(logs) + 1)), 1, 1]
        bounds = [(None, None)] * logs.shape[1] + [(1 / WIDTHS[1], 1 / WIDTHS[0]), SPREADS]
        *depth, slope, spread = optimize.minimize(
            cost, start, jac=True, bounds=bounds, method="L-BFGS-B", options={"ftol": 1e-7}
        ).x
        return cls(centre - np.array(depth) / slope, 1 / slope, spread)


def chance_of_one_sided(ours: FloatArray, theirs: FloatArray) -> FloatArray:
    """How often mishaps alone leave a row of this intensity with as many values, all on one side.

    Even a strong ion can be lost, as when it is linked wrongly, and more often than a curve's tail
    says. The rows that have as few values but on both sides show how often.
    """
    seen, is_split = counts(ours) + counts(theirs), (counts(ours) > 0) & (counts(theirs) > 0)
    sizes = ours.shape[1], theirs.shape[1]
    # The chance that all fall on a side, one after another. Binomials would overflow.
    taken = np.arange(sum(sizes))
    by_side = (
        np.cumprod(np.r_[1, (size - taken).clip(0) / (sum(sizes) - taken)]) for size in sizes
    )
    one_sided = np.add(*by_side)[seen].clip(max=1)
    as_few = _share_with_as_few(seen, is_split, means(np.hstack([ours, theirs])))
    return np.asarray(one_sided * np.fmin(ratio(as_few, 1 - one_sided), 1))


def _share_with_as_few(seen: IntArray, is_counted: BoolArray, level: FloatArray) -> FloatArray:
    ranked = np.argsort(level)[: np.count_nonzero(seen)]
    share = np.ones(len(seen))
    for rows in np.array_split(ranked, np.clip(len(ranked) // ROWS_PER_STRATUM, 1, MAX_STRATA)):
        as_few = np.bincount(seen[rows], is_counted[rows]).cumsum()
        share[rows] = (as_few[seen[rows]] + 1) / (len(rows) + 1)
    return share
