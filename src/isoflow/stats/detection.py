"""The chance that a value is seen, from its abundance and the depth of its run.

As in proDA and limpa, it rises with the logarithm of the abundance. Here each unit of the test has
a threshold of its own, and each row an offset to all of those: one ion is found more easily than
another of the same abundance. A protein's offset is the mean of its peptides', so the more it
has, the less can bad luck explain its absence.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.matrices import means, ratio
from isoflow.stats.rows import Rows

OFFSETS = np.linspace(-4, 4, 33)  # in standard deviations
# What few rows, or few absences, leave open stays near these: 1 / width, and the spread.
USUAL, PULL, THRESHOLD_PULL = np.array([1.5, 2.0]), 1.0, 0.02
WIDTHS = (0.1, 10.0)  # in log2
SPREADS = (0.5, 8.0)
# A table lacks the rows that no unit saw. These stand in for them, this far under its faintest
# rows in log2, so that even a table without gaps has a detection limit.
UNSEEN_DEPTHS, FAINTEST_SHARE = np.array([0.5, 1.0, 1.5]), 0.005
ROWS_PER_STRATUM, MAX_STRATA = 200, 10


class Detection(NamedTuple):
    """logit(chance) = (log2(abundance) - threshold) / width + the row's offset."""

    thresholds: FloatArray
    width: float
    spread: float  # the standard deviation of single peptides' offsets

    @classmethod
    def fit(cls, rows: Rows) -> Self:
        """Fit it to rows that do not change, by maximum likelihood over their offsets."""
        unseen = (0, len(UNSEEN_DEPTHS)), (0, 0)
        is_seen = np.pad(rows.is_seen, unseen)
        is_covered = np.pad(rows.is_covered, unseen, constant_values=True)
        centre = float(np.median(level := means(rows.logs)))
        level = np.r_[level, np.quantile(level, FAINTEST_SHARE) - UNSEEN_DEPTHS] - centre
        offsets = np.pad(rows.n_peptides, unseen[0], constant_values=1)[:, None] ** -0.5 * OFFSETS
        prior, n_seen = special.log_softmax(-(OFFSETS**2) / 2), is_seen.sum(axis=1)
        usual = np.r_[np.zeros(is_seen.shape[1]), USUAL]
        pull = np.r_[np.full(is_seen.shape[1], THRESHOLD_PULL), np.full(len(USUAL), PULL)]

        def cost(values: FloatArray) -> tuple[float, FloatArray]:
            depth, (slope, spread) = values[:-2], values[-2:]
            of_rows = slope * level[:, None] + spread * offsets
            odds = _exp(of_rows)[:, :, None] * (_exp(depth) * is_covered)[:, None, :]
            none_seen = -np.log(odds + 1).sum(axis=2)
            joint = prior + none_seen + of_rows * n_seen[:, None] + (is_seen @ depth)[:, None]
            total = special.logsumexp(joint, axis=1)
            weights, chances = np.exp(joint - total[:, None]), odds / (odds + 1)
            by_offset = weights * (chances.sum(axis=2) - n_seen[:, None])
            by_unit = np.tensordot(weights, chances) - is_seen.sum(axis=0)
            others = [level @ by_offset.sum(axis=1), np.sum(by_offset * offsets)]
            gradient = np.r_[by_unit, others] + pull * (values - usual)
            penalty = pull @ (values - usual) ** 2 / 2
            return (penalty - total.sum()) / len(level), gradient / len(level)

        shares = (is_seen.sum(axis=0) + 0.5) / (is_covered.sum(axis=0) + 1)
        bounds = [(None, None)] * len(shares) + [(1 / WIDTHS[1], 1 / WIDTHS[0]), SPREADS]
        start = np.r_[special.logit(shares), USUAL]
        *depth, slope, spread = optimize.minimize(
            cost, start, jac=True, bounds=bounds, method="L-BFGS-B", options={"ftol": 1e-7}
        ).x
        return cls(centre - np.array(depth) / slope, 1 / slope, spread)


def _exp(logits: FloatArray) -> FloatArray:
    """The exponential, clipped so that the product of two cannot overflow."""
    return np.asarray(np.exp(logits.clip(-300, 300)))


def chance_of_mishaps(rows: Rows, conditions: list[BoolArray]) -> FloatArray:
    """How often mishaps alone take as many of a row's values, and all those of some condition.

    Even a strong ion can be lost, as when it is linked wrongly, and more often than a curve's tail
    says. The rows of like intensity that lack as many values, but have some in each condition, show
    how often. A protein is lost only if each of its peptides is.
    """
    sizes = np.array([rows.is_covered[:, units].sum(axis=1) for units in conditions])
    seen = np.array([rows.is_seen[:, units].sum(axis=1) for units in conditions])
    size, lost = sizes.sum(axis=0), (sizes - seen).sum(axis=0)
    ways = np.exp(_log_binomial(size - sizes, lost - sizes) - _log_binomial(size, lost))
    empties_one = ways.sum(axis=0).clip(max=1)
    level = means(rows.logs[:, np.any(conditions, axis=0)])
    as_many = _share_with_as_many(lost, seen.min(axis=0) > 0, level)
    chance = empties_one * np.fmin(ratio(as_many, (1 - empties_one).round(9)), 1)
    return np.asarray(chance**rows.n_peptides)


def _log_binomial(count: IntArray, chosen: IntArray) -> FloatArray:
    """The logarithm of the binomial coefficient, or minus infinity where `chosen` is negative."""
    parts = special.gammaln([count + 1, chosen + 1, count - chosen + 1])
    return np.asarray(parts[0] - parts[1] - parts[2])


def _share_with_as_many(lost: IntArray, is_counted: BoolArray, level: FloatArray) -> FloatArray:
    ranked = np.argsort(level)[: np.count_nonzero(~np.isnan(level))]
    share = np.ones(len(lost))
    for rows in np.array_split(ranked, np.clip(len(ranked) // ROWS_PER_STRATUM, 1, MAX_STRATA)):
        as_many = np.bincount(lost[rows], is_counted[rows])[::-1].cumsum()[::-1]
        share[rows] = as_many[lost[rows]] / max(len(rows), 1)
    return share
