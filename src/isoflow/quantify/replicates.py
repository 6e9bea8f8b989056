"""Combining the runs of fractions into measurements, and replicate measurements into samples."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoflow.core.arrays import FloatArray
from isoflow.design.study import Study
from isoflow.quantify.matrices import deviations, maxima, means, medians, ratio, sums

Reduction = Callable[[NDArray[Any]], NDArray[Any]]
COMBINATIONS: dict[str, Reduction] = {"median": medians, "max": maxima}


def by_measurement(by_run: NDArray[Any], study: Study, reduce: Reduction = sums) -> NDArray[Any]:
    """A column for each measurement, by applying `reduce` along the columns of its runs."""
    if len(measurements := study.measurements) == len(study.runs):
        return by_run
    return np.stack([reduce(by_run[:, runs]) for runs in measurements], axis=1)


def by_sample(measured: NDArray[Any], study: Study, reduce: Reduction = medians) -> NDArray[Any]:
    """A column for each sample, by applying `reduce` along the columns of its measurements."""
    samples = np.array([run.sample for run in study.first_runs])
    return np.stack([reduce(measured[:, samples == name]) for name in study.samples], axis=1)


def strongest(evidence: NDArray[Any]) -> NDArray[Any]:
    """Each row's highest level of evidence or, for flags, whether any is set."""
    return np.asarray(evidence.max(axis=1))


def coefficients_of_variation(replicates: FloatArray) -> FloatArray:
    """Each row's standard deviation as a share of its mean."""
    return ratio(deviations(replicates), means(replicates))
