"""Fitting a template to a run's chromatograms, which gives an area and the evidence for it."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.quantify.extraction.chromatograms import (
    APEX_REACH,
    GAP,
    ISOTOPES,
    PPM_PER_UNIT,
    SHOWN,
    Chromatograms,
)
from isoflow.quantify.extraction.templates import GRID, Templates, elution_profile, height_at

FOUND_SIGMA = 0.1  # of the template's length: how far it may move from a feature's own apex
FOUND_PENALTY, GAP_PENALTY = 0.03, 0.1
MAX_SHIFTS = 40  # that are tried on either side of the apex
STRETCH_STEP, STRETCH_PENALTY = 1.27, 0.017
WHOLE = 0.9  # a peak that the scans cover less is cut off, and the template completes it
FLANK = 0.2  # of the apex; lower scans do not count among the peak's points
TELLING = 0.15  # the least share of an isotope that can show another to be too tall
ISOTOPE_SCATTER = 0.1
SPIKE = 3.0  # times the fit
ROUNDS = 6


class Peaks(NamedTuple):
    """A value for each target, and NaN where nothing fits."""

    area: FloatArray
    rt: FloatArray
    rt_start: FloatArray
    rt_end: FloatArray
    disturbed: FloatArray  # the share of the pattern that is left out
    similarity: FloatArray  # to the template, from 0 to 1
    points: FloatArray  # scans above the FLANK with signal, in the isotope that has the second most
    error_ppm: FloatArray  # against the template's
    below: FloatArray  # what follows the peak one isotope lower, beyond what the template has


def integrate(run: Chromatograms, templates: Templates, residual_ppm: float) -> Peaks:
    """Fit each target's template. `residual_ppm` is the run's mass error after alignment."""
    peaks = Peaks._make(np.full((len(Peaks._fields), len(run.kind)), np.nan))
    _integrate(run, templates, float(residual_ppm), peaks)
    return peaks


@compiled
def _integrate(run: Chromatograms, templates: Templates, residual_ppm: float, out: Peaks) -> None:
    for target, row in enumerate(run.consensus):
        points, first = slice(run.offsets[target], run.offsets[target + 1]), run.first_scan[target]
        intensity, error = run.intensity[points].copy(), run.error[points]
        scans, apex = slice(first, first + len(intensity)), float(run.apex[target])
        rt, noise, pattern = run.rt[scans], run.noise[scans], templates.pattern[row]
        length, usual_error = templates.end[row] - templates.start[row], templates.error[row]
        if len(rt) < 3 or length <= 0 or run.kind[target] == SHOWN:
            continue
        is_gap, sigma = run.kind[target] >= GAP, float(run.apex_sigma[target])
        if is_gap:
            _drop_strays(intensity, error, usual_error, noise, run.tolerance_ppm, residual_ppm)
        profile = elution_profile(intensity, pattern)
        if profile.max() == 0:
            continue
        if is_gap:  # a tall neighbour must not draw the template away
            profile, penalty = np.sqrt(profile), GAP_PENALTY
        else:  # also in the template's own run, so that equal runs give equal areas
            sigma, penalty = min(sigma, FOUND_SIGMA * length), FOUND_PENALTY
        shift, stretch = _best_placement(profile, rt, apex, sigma, penalty, templates, row)
        shape, covered = np.empty(len(rt)), 0.0
        for scan in range(len(rt)):
            shape[scan] = height_at(templates, row, (rt[scan] - apex - shift) / stretch)
            covered += shape[scan] * run.duration[first + scan]
        floor = _floor(intensity, pattern, shape, noise)
        clean = _undisturbed(intensity, pattern, shape, floor.mean())
        height = _height(intensity, clean, shape, floor)
        if not height > 0:
            continue
        whole = stretch * length * templates.shape[row].sum() / GRID
        out.area[target] = height * (covered if covered > WHOLE * whole else whole)
        out.rt[target], out.disturbed[target] = apex + shift, 1 - clean.sum()
        out.rt_start[target] = apex + shift + stretch * templates.start[row]
        out.rt_end[target] = apex + shift + stretch * templates.end[row]
        out.points[target] = _second_most_points(intensity, pattern, shape)
        out.similarity[target], out.error_ppm[target], below = _agreement(
            intensity, error, usual_error, height, clean, shape, floor
        )
        out.below[target] = below - templates.below[row]


@compiled
def _best_placement(
    profile: FloatArray,
    rt: FloatArray,
    apex: float,
    sigma: float,
    penalty: float,
    templates: Templates,
    row: int,
) -> tuple[float, float]:
    """The template's best shift from `apex`, in minutes, and its best stretch.

    A shift of `sigma` costs `penalty` in ln(overlap).
    """
    fine = min(sigma / 3, (templates.end[row] - templates.start[row]) / 16)
    steps = min(int(APEX_REACH * sigma / fine), MAX_SHIFTS)
    step, best, found = APEX_REACH * sigma / steps, -np.inf, (0.0, 1.0)
    for stretches in (0, 2):  # the shift alone, and then both around it
        centre = found[0]
        for power in range(-stretches, stretches + 1):
            for n in range(-steps, steps + 1):
                shift, stretch, product, norm = centre + n * step, STRETCH_STEP**power, 1e-30, 0.1
                for scan in range(len(rt)):
                    height = height_at(templates, row, (rt[scan] - apex - shift) / stretch)
                    product, norm = product + height * profile[scan], norm + height**2
                cost = penalty * (shift / sigma) ** 2 + STRETCH_PENALTY * power**2
                value = np.log(product / np.sqrt(norm)) - cost
                if value > best:
                    best, found = value, (shift, stretch)
        steps, step = 2, step / 2
    return found


@compiled_in_place
def _drop_strays(
    intensity: FloatArray,
    error: IntArray,
    usual_error: FloatArray,
    noise: FloatArray,
    tolerance_ppm: float,
    residual_ppm: float,
) -> None:
    """Zero the points whose m/z is too far off. Only a faint one is given the whole tolerance."""
    for scan in range(len(noise)):
        for isotope in range(1, ISOTOPES):
            allowed = tolerance_ppm**2 * (0.25 + noise[scan] / intensity[scan, isotope])
            miss = PPM_PER_UNIT * (error[scan, isotope] - usual_error[isotope])
            intensity[scan, isotope] *= miss**2 <= allowed + (2 * residual_ppm) ** 2


@compiled
def _floor(
    intensity: FloatArray, pattern: FloatArray, shape: FloatArray, noise: FloatArray
) -> FloatArray:
    """Each scan's noise level, lowered to the peak's own faintest point."""
    faintest, floor = 1.0, noise.copy()
    for scan in range(len(shape)):
        for isotope in range(ISOTOPES):
            if shape[scan] * pattern[isotope] * intensity[scan, isotope] > 0:
                faintest = min(faintest, intensity[scan, isotope] / noise[scan])
    for scan in range(len(shape)):
        floor[scan] *= faintest
    return floor


@compiled
def _undisturbed(
    intensity: FloatArray, pattern: FloatArray, shape: FloatArray, noise: float
) -> FloatArray:
    """The pattern without the isotopes that are too tall for the others. Interference only adds."""
    lowest, ceiling, clean = np.zeros(ISOTOPES), np.inf, pattern.copy()
    for isotope in range(ISOTOPES):
        total, norm = 0.0, 0.0
        for scan in range(len(shape)):
            if shape[scan] > 0 and intensity[scan, isotope] > 0:
                total, norm = total + intensity[scan, isotope], norm + shape[scan]
        if total * pattern[isotope] > 0:
            margin = np.exp(np.hypot(2 * ISOTOPE_SCATTER, noise * norm / total))
            lowest[isotope] = total / norm / pattern[isotope] / margin
            if pattern[isotope] > TELLING:
                ceiling = min(ceiling, lowest[isotope] * margin**2)
    for isotope in range(ISOTOPES):
        clean[isotope] *= lowest[isotope] <= ceiling
    return clean


@compiled
def _height(
    intensity: FloatArray, pattern: FloatArray, shape: FloatArray, floor: FloatArray
) -> float:
    """The envelope's height at which the signal that should be visible equals the signal seen.

    A point may be missing because it is under the floor, or because the instrument dropped it.
    The two count alike. The peak's flanks, where neighbours reach in, count less.
    """
    height = 0.0
    for turn in range(ROUNDS):
        total, norm = 0.0, 1e-30
        for scan in range(len(shape)):
            weight = np.sqrt(shape[scan])
            for isotope in range(ISOTOPES):
                share, value = pattern[isotope] * shape[scan], intensity[scan, isotope]
                if share > 0 and turn == 0:
                    total, norm = total + value, norm + share * (value > 0)
                elif share > 0:
                    visible = ((value > 0) + _visibility(height * share, floor[scan])) / 2
                    total += weight * min(value, SPIKE * height * share + floor[scan])
                    norm += weight * share * visible
        height = np.sqrt(height * total / norm) if turn else total / norm
    return height


@compiled_in_place
def _visibility(intensity: float, floor: float) -> float:
    """The share of its signal that a point which scatters by 30% is expected to show."""
    return 1 / (1 + (0.95 * floor / intensity) ** 6)


@compiled
def _second_most_points(intensity: FloatArray, pattern: FloatArray, shape: FloatArray) -> int:
    most, second = 0, 0
    for isotope in range(ISOTOPES):
        count = 0
        for scan in range(len(shape)):
            count += intensity[scan, isotope] * pattern[isotope] > 0 and shape[scan] > FLANK
        most, second = max(most, count), max(second, min(most, count))
    return second


@compiled
def _agreement(
    intensity: FloatArray,
    error: IntArray,
    usual_error: FloatArray,
    height: float,
    pattern: FloatArray,
    shape: FloatArray,
    floor: FloatArray,
) -> tuple[float, float, float]:
    """The cosine of the roots of signal and fit, the mean error, and the isotope below's share."""
    shared, seen, due, moment, below, squares = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for scan in range(len(shape)):
        below, squares = below + intensity[scan, 0] * shape[scan], squares + shape[scan] ** 2
        for isotope in range(ISOTOPES):
            value, fit = intensity[scan, isotope], height * pattern[isotope] * shape[scan]
            if fit > 0:
                shared, seen = shared + np.sqrt(value * fit), seen + value
                due += fit if value > 0 else fit * _visibility(fit, floor[scan])
                moment += value * (error[scan, isotope] - usual_error[isotope])
    return shared / np.sqrt(seen * due), PPM_PER_UNIT * moment / seen, below / squares / height
