"""Where the unchanged majority of many estimated changes lies, and how far it spreads.

This is an empirical null (Efron, 2004), fitted as a mixture of t distributions. The majority has

    change ~ centre + t × √(error² + inflation × usual error² + excess)

and three further components take up what truly rises, what falls, and stray values. A median or a
robust deviation would be pulled by a third of the rows changing; the mixture explains them away.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from isoflow.core.arrays import BoolArray, FloatArray, robust_sigma

MAX_ROWS = 4000
COMPONENTS = 4
# Made-up unchanged rows for each real one. Without them, the other components would also take the
# majority's own flanks.
FAVOUR = 0.1
DEGREES_OF_FREEDOM = (3.0, 30.0)  # real errors have tails, however many replicates there are
LOG_BOUNDS = (-6.0, 14.0)
MIN_SHARE = 0.57  # of the majority; drift that is fitted as a minority takes half of the rows
PENALTY = 2.0  # in log-likelihood, for a fit that favours a minority too
MODE_SHARE = 0.3  # of the rows, which lie in the densest stretch


class Majority(NamedTuple):
    """The centre and the extra spread of the unchanged rows, in the units of the changes."""

    centre: float
    centre_error: float
    inflation: float  # a share of the squared error that is usual for such a row
    excess: float  # a variance that all rows have on top
    share: float  # of the rows

    @classmethod
    def fit(
        cls,
        changes: FloatArray,
        errors: FloatArray,
        usual_errors: FloatArray,
        degrees_of_freedom: FloatArray,
    ) -> Self:
        """Fit the mixture. All values must be finite, and the `errors` positive."""
        step = 1 + (len(changes) - 1) // MAX_ROWS
        mode, unit = _mode(changes[errors <= np.quantile(errors, 0.7)]), float(np.median(errors))
        unit = max(unit, robust_sigma(changes - mode) / 4)
        mixture = _Mixture(
            (changes[::step, None] - mode) / unit,
            (errors[::step, None] / unit) ** 2,
            (usual_errors[::step, None] / unit) ** 2,
            degrees_of_freedom[::step, None].clip(*DEGREES_OF_FREEDOM),
        )
        values = mixture.fit()
        centre, inflation, excess = values[:3]
        centre_error, share = unit * mixture.centre_error(values), _shares(values)[0]
        return cls(mode + unit * centre, centre_error, inflation, unit**2 * excess, share)

    def excess_variance(self, usual_errors: FloatArray) -> FloatArray:
        return np.asarray(self.inflation * usual_errors**2 + self.excess)


def _mode(values: FloatArray) -> float:
    ranked, width = np.sort(values), int(MODE_SHARE * len(values))
    start = int(np.argmin(ranked[width:] - ranked[: len(ranked) - width]))
    return float(np.median(ranked[start : start + width + 1]))


def _shares(values: FloatArray) -> FloatArray:
    return np.asarray(special.softmax(np.r_[0, values[-COMPONENTS + 1 :]]))


def _is_true_minority(values: FloatArray) -> bool:
    """Whether the changes spare most rows or go one way. Drift moves all rows, and both ways."""
    centre, minority_centre, log_variance = values[[0, 3, 2 + COMPONENTS]]
    is_one_sided = (minority_centre - centre) ** 2 > 1 + np.exp(log_variance)
    return bool(is_one_sided or _shares(values)[0] > MIN_SHARE)


class _Mixture(NamedTuple):
    """The parameters are the majority's centre, inflation and excess, and then for the other
    components their centres, the logarithms of their further variances, and their log odds."""

    changes: FloatArray  # a single column, as are the others
    variances: FloatArray
    usual: FloatArray
    degrees: FloatArray

    def fit(self) -> FloatArray:
        """The best of several starts, of which some assume that true changes cause all spread."""
        spread = max(robust_sigma(self.changes), 1)
        lowest, low, high, highest = np.quantile(self.changes, [0.01, 0.12, 0.88, 0.99])
        wide = (2 * np.log(spread * np.array([1, 1, 6]))).clip(*LOG_BOUNDS)
        fits = [
            self._from([0, 0, 0, low, high, 0, *wide, -2, -2, -4]),
            self._from([0, 0, spread**2 - 1, lowest, highest, 0, *wide, -4, -4, -4]),
        ]
        without_excess = [
            [0.7 * low + 0.3 * high, 0, 0, high, low, 0, -1, *wide[1:], -1, -4, -4],
            [0.7 * high + 0.3 * low, 0, 0, low, high, 0, -1, *wide[1:], -1, -4, -4],
            [0, 0, 0, 0, low, high, *wide, -1, -5, -5],
        ]
        for found in (self._from(start, has_excess=False) for start in without_excess):
            found.fun += PENALTY / len(self.changes)
            fits += [found] * _is_true_minority(found.x)
        return np.asarray(min(fits, key=lambda found: found.fun).x)

    def _from(self, start: Sequence[float], has_excess: bool = True) -> optimize.OptimizeResult:
        """The fit from one start. Without an excess, the first minority is favoured too."""
        others, widest = COMPONENTS - 1, None if has_excess else 0
        bounds: list[tuple[float | None, float | None]]
        bounds = [(None, None), (0, widest), (0, widest), *[(None, None)] * others]
        bounds += [*[LOG_BOUNDS] * others, *[(-12, 0)] * others]
        is_favoured = np.arange(COMPONENTS) < (1 if has_excess else 2)
        return optimize.minimize(
            self._cost, start, (is_favoured,), jac=True, bounds=bounds, method="L-BFGS-B"
        )

    def centre_error(self, values: FloatArray) -> float:
        """The centre's standard error, which grows where other components overlap the majority."""
        scores = self._scores(values)[1]
        covariance = np.linalg.inv(scores.T @ scores + np.diag([1e-9, *[1] * (len(values) - 1)]))
        return float(np.sqrt(covariance[0, 0]))

    def _cost(self, values: FloatArray, is_favoured: BoolArray) -> tuple[float, FloatArray]:
        likelihoods, scores = self._scores(values)
        shares = _shares(values)
        favoured, gradient = shares @ is_favoured, scores.mean(axis=0)
        gradient[-COMPONENTS + 1 :] += FAVOUR * (shares * (is_favoured / favoured - 1))[1:]
        return -likelihoods.mean() - FAVOUR * np.log(favoured), -gradient

    def _scores(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's log-likelihood, but for a constant, and its gradient."""
        (centre, inflation, excess), (centres, widths, odds) = values[:3], np.split(values[3:], 3)
        distance = self.changes - np.r_[centre, centres]
        variance = self.variances + inflation * self.usual + excess + np.r_[0, np.exp(widths)]
        log_shares, squares = special.log_softmax(np.r_[0, odds]), distance**2 / variance
        tails = (self.degrees + 1) * np.log1p(squares / self.degrees)
        joint = log_shares - (np.log(variance) + tails) / 2
        likelihoods = np.logaddexp.reduce(joint, axis=1)
        membership = np.exp(joint - likelihoods[:, None])
        weight = (self.degrees + 1) / (self.degrees + squares)
        by_centre = membership * weight * distance / variance
        by_variance = membership * (weight * squares - 1) / (2 * variance)
        by_excess = by_variance.sum(axis=1, keepdims=True)
        scores = [by_centre[:, :1], by_excess * self.usual, by_excess, by_centre[:, 1:]]
        scores += [by_variance[:, 1:] * np.exp(widths), (membership - np.exp(log_shares))[:, 1:]]
        return likelihoods, np.hstack(scores)
