"""Normalisation: what each run's abundances are divided by.

A run's factor starts as its median ratio over the features that do not change. Where its response
varies along the gradient, a curve follows that. With conditions, a linear model then refines it.
"""

from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.core.columns import optional_column
from isoflow.design.linear_model import LinearModel
from isoflow.design.study import BLANK, SAMPLE, Study
from isoflow.quantify.fitting.curves import FLAT, Curve
from isoflow.quantify.normalisation.blanks import are_faint
from isoflow.quantify.normalisation.design import offsets_by_design
from isoflow.quantify.normalisation.factors import is_series, median_ratio_factors, telling_features
from isoflow.quantify.normalisation.fraction_balance import fraction_balance
from isoflow.quantify.normalisation.gradient import response_curves
from isoflow.quantify.replicates import by_measurement


class Normalisation(NamedTuple):
    """What the abundances of a study are divided by. Each field has a value for each run."""

    factors: FloatArray  # what to divide by, or NaN for a run that stays as measured
    is_like_blank: BoolArray  # though the sheet does not say so
    errors: FloatArray  # the standard error of its condition's factors, in log2
    curves: list[Curve]  # the logarithm of a further factor, by the reference's retention time

    @classmethod
    def from_table(cls, runs: pa.Table) -> Self:
        """Read it from RUNS. Tables of earlier releases have neither errors nor curves."""
        stored = zip(runs["response_rt"].to_pylist(), runs["response_log"].to_pylist(), strict=True)
        return cls(
            optional_column(runs, "loading"),
            np.array(runs["is_like_blank"].to_pylist(), bool),
            np.nan_to_num(optional_column(runs, "normalisation_error")),
            [Curve(np.array(rt), np.array(logs)) if rt else FLAT for rt, logs in stored],
        )

    def columns(self) -> dict[str, object]:
        """The columns of RUNS that record it."""
        ranges = [np.ptp(_without_ends(curve)) for curve in self.curves]
        return {
            "loading": [float(f"{factor:.5g}") for factor in self.factors],
            "is_like_blank": self.is_like_blank,
            "normalisation_error": self.errors.round(5),
            "response_range": np.exp(ranges).round(3),
            "response_rt": [curve.knots for curve in self.curves],
            "response_log": [curve.values for curve in self.curves],
        }

    def errors_by_condition(self, study: Study) -> dict[str, float]:
        pairs = zip(study.runs, self.errors.tolist(), strict=True)
        return {run.condition: error for run, error in pairs if run.is_tested}

    def switched_off(self) -> Self:
        return self._replace(
            factors=self.factors + np.nan, errors=0 * self.errors, curves=[FLAT] * len(self.curves)
        )

    def apply(self, by_run: FloatArray, rt: FloatArray, power: int = 1) -> FloatArray:
        """Normalise abundances whose rows elute at `rt`. A `power` of -1 undoes that."""
        factors = np.nan_to_num(self.factors, nan=1) ** power
        normalised: FloatArray = np.divide(by_run, factors, dtype=np.float32)
        for n, curve in enumerate(self.curves):
            if curve.values.any():
                normalised[:, n] /= np.exp(power * np.nan_to_num(curve(rt)))
        return normalised


def _without_ends(curve: Curve) -> FloatArray:
    """Its values over the middle nine tenths of the features, at whose quantiles its knots lie."""
    places = np.linspace(0, 1, len(curve.values))
    return np.interp(np.linspace(0.05, 0.95, 19), places, curve.values)


def normalise_study(
    by_run: FloatArray, signal: FloatArray, study: Study, rt: FloatArray | None = None
) -> Normalisation:
    """Fit the normalisation. Samples set the scale, QC runs are brought to it, and blanks are not.

    `signal` is the summed intensity of each run's features, linked or not. `rt` is each row's
    retention time, or NaN.
    """
    first = study.first_runs
    concentrations = np.array([run.concentration for run in first], float)
    roles = np.array([run.role for run in first])
    is_sample = roles == SAMPLE
    measurement = np.empty(len(study.runs), int)
    for number, runs in enumerate(study.measurements):
        measurement[runs] = number
    balance = fraction_balance(by_run, measurement, roles[measurement] == SAMPLE)
    measured = by_measurement(by_run / balance, study)

    # Scaling up a run that holds only carry-over would make a sample of it.
    is_empty = are_faint(np.bincount(measurement, signal).astype(float), first)
    is_empty &= ~((concentrations > 0) & is_series(concentrations))
    factors = median_ratio_factors(measured, concentrations, is_sample & ~is_empty)
    if (is_faint := are_faint(factors, first) & ~is_empty).any():
        is_empty |= is_faint
        factors = median_ratio_factors(measured, concentrations, is_sample & ~is_empty)
    factors[is_empty | (roles == BLANK)] = np.nan

    has_say, model = is_sample & ~np.isnan(factors), LinearModel.of(study, by_measurement=True)
    curves = [FLAT] * len(first)
    errors: FloatArray = np.zeros(len(first))
    if has_say.sum() > 1:
        rows = telling_features(measured, concentrations, has_say)
        logs = np.log(measured[rows] / factors)
        # What a fraction holds depends on its cuts, and so does the look of its gradient.
        if rt is not None and len(first) == len(study.runs):
            curves = response_curves(logs, rt[rows], has_say, model)
            logs -= np.nan_to_num(np.column_stack([curve(rt[rows]) for curve in curves]))
        offsets, errors = offsets_by_design(logs, model)
        factors *= np.exp(offsets)
        factors /= np.exp(np.median(np.log(factors[has_say])))
    is_like_blank = is_empty & is_sample & (concentrations != 0)
    return Normalisation(
        factors[measurement] * balance,
        is_like_blank[measurement],
        errors[measurement] / np.log(2),
        [curves[number] for number in measurement],
    )
