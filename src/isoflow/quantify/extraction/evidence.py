"""How well a fitted template accounts for a chromatogram."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.compiled import compiled_in_place
from isoflow.quantify.extraction.chromatograms import ISOTOPES

FLANK = 0.2  # of the apex; lower scans do not count among the peak's points
TOLERANCE_IN_SIGMAS = 4.0
NOTABLE = 0.3  # of the tallest isotope
INTENSITY_SCATTER = 0.45  # of a faint point around the fit, as a natural logarithm
STRANGER = 0.2  # the odds of a point that fits nothing, since another ion may have taken its place


class Signal(NamedTuple):
    """One target's points, with a row for each scan and a column for each isotope."""

    intensity: FloatArray  # without what known neighbours add
    clutter: FloatArray  # the intensity of other ions, which hides or blurs the target's
    ppm: FloatArray  # against the template's m/z


class Evidence(NamedTuple):
    """Points are counted above the FLANK, each by its `trust`."""

    similarity: float  # the cosine of the roots of signal and fit
    points: float  # that have signal
    hidden: float  # points that would be visible but for other ions
    odds: float  # the logarithm of the points' likelihood under the fit, over that under chance
    error_ppm: float  # their mean
    error_se: float  # the standard error of that
    scatter: float  # their variance around it, over what their intensities explain
    purity: float  # the ion's own share of the signal, in the major isotope that has the highest
    below: float  # the height of what follows the peak one isotope lower, over the first isotope's
    below_points: float  # in which that is NOTABLE


@compiled_in_place
def trust(fit: float, clutter: float) -> float:
    """The weight of a point: its inverse variance, over that which it would have alone."""
    return fit**2 / (fit**2 + clutter**2)


@compiled_in_place
def visibility(intensity: float, floor: float) -> float:
    """The share of its signal that a point which scatters by 30% is expected to show."""
    return 1 / (1 + (0.95 * floor / intensity) ** 6)


@compiled_in_place
def mz_tolerance(intensity: float, floor: float, tolerance_ppm: float) -> float:
    """How far a point's m/z may be off, in ppm. Only a faint one is given the whole tolerance."""
    return float(tolerance_ppm * np.sqrt(0.25 + floor / intensity))


@compiled_in_place
def evidence_of(
    signal: Signal,
    added: FloatArray,
    heights: FloatArray,
    shape: FloatArray,
    floor: FloatArray,
    tolerance_ppm: float,
) -> Evidence:
    """`heights` are those of the fitted isotopes, and 0 for the ones that were left out.

    `added` is what known neighbours have added to each point.
    """
    shared, seen, due, points, hidden, odds = 0.0, 1e-30, 1e-30, 0.0, 0.0, 0.0
    moment, precision, squares, count = 0.0, 1e-30, 0.0, 1e-30
    cluttered = 0
    for clutter in signal.clutter.flat:
        cluttered += clutter != 0
    chance = STRANGER + cluttered / signal.clutter.size / 4
    for scan in range(len(shape)):
        for isotope in range(1, ISOTOPES):
            value, fit = signal.intensity[scan, isotope], heights[isotope] * shape[scan]
            if fit <= 0:
                continue
            weight, visible = (
                trust(fit, signal.clutter[scan, isotope]),
                visibility(fit, floor[scan]),
            )
            hidden += (shape[scan] > FLANK) * (1 - weight) * visible
            reported = 0.02 + 0.9 * visible
            if value <= 0:
                due, odds = due + weight * fit * visible, odds + weight * np.log(1 - reported)
                continue
            shared += weight * np.sqrt(value * fit)
            seen, due = seen + weight * value, due + weight * fit
            points, count = points + (shape[scan] > FLANK) * weight, count + weight
            ppm, sigma = (
                signal.ppm[scan, isotope],
                mz_tolerance(value, floor[scan], tolerance_ppm) / TOLERANCE_IN_SIGMAS,
            )
            inverse = weight / sigma**2
            moment, squares = moment + inverse * ppm, squares + inverse * ppm**2
            precision += inverse
            misfit = np.hypot(
                ppm / sigma, np.log(value / max(fit, floor[scan])) / INTENSITY_SCATTER
            )
            density = reported * 2 * tolerance_ppm / sigma * np.exp(-(misfit**2) / 2)
            odds += weight * np.log(STRANGER + density / chance)
    error, scatter = moment / precision, (squares - moment**2 / precision + 1) / count
    below, below_points = _below(signal.intensity[:, 0], heights, shape)
    similarity, error_se = shared / np.sqrt(seen * due), 1 / np.sqrt(precision)
    purity = _purity(signal.intensity, added, heights, shape)
    return Evidence(
        similarity, points, hidden, odds, error, error_se, scatter, purity, below, below_points
    )


@compiled_in_place
def _purity(own: FloatArray, added: FloatArray, heights: FloatArray, shape: FloatArray) -> float:
    highest = 0.0
    for isotope in range(ISOTOPES):
        ours, theirs = 0.0, 1e-30
        for scan in range(len(shape) if heights[isotope] > NOTABLE * heights.max() else 0):
            ours += shape[scan] * own[scan, isotope]
            theirs += shape[scan] * added[scan, isotope]
        highest = max(highest, ours / (ours + theirs))
    return highest


@compiled_in_place
def _below(lower: FloatArray, heights: FloatArray, shape: FloatArray) -> tuple[float, float]:
    product, norm, points, tallest = 0.0, 1e-30, 0.0, heights.max()
    for scan in range(len(shape)):
        product, norm = product + lower[scan] * shape[scan], norm + shape[scan] ** 2
        points += shape[scan] > FLANK and lower[scan] > NOTABLE * tallest * shape[scan]
    return product / norm / (heights[1] if heights[1] > 0 else tallest), points
