"""Fitting a template to a run's chromatograms, which gives an area and the evidence for it."""

from functools import partial

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.core.threads import Workers
from isoflow.quantify.extraction.chromatograms import (
    APEX_REACH,
    GAP,
    ISOTOPES,
    PPM_PER_UNIT,
    SHOWN,
    Chromatograms,
)
from isoflow.quantify.extraction.evidence import (
    TOLERANCE_IN_SIGMAS,
    Evidence,
    Signal,
    evidence_of,
    mz_tolerance,
    trust,
    visibility,
)
from isoflow.quantify.extraction.overlaps import Background, background_of
from isoflow.quantify.extraction.templates import (
    GRID,
    TELLING,
    Templates,
    elution_profile,
    height_at,
)

FOUND_SIGMA = 0.1  # of the template's length: how far it may move from a feature's own apex
FOUND_PENALTY, GAP_PENALTY = 0.03, 0.1
MAX_SHIFTS = 40  # that are tried on either side of the apex
STRETCH_STEP, STRETCH_PENALTY = 1.27, 0.017
WHOLE = 0.9  # a peak that the scans cover less is cut off, and the template completes it
ISOTOPE_SCATTER = 0.1
SPIKE = 3.0  # times the fit
ROUNDS = 6
USUAL_SIGMAS = 1.5  # of a point's m/z
TOP = 0.4  # of the apex
TAIL = 0.1  # of the apex, by which a peak's tail may rise above its template's
SWALLOWING = 2.0  # a peak beside an isotope may have swallowed one that is this much taller
TARGETS_AT_ONCE = 4096
FIT = ("area", "rt", "rt_start", "rt_end")


def integrate(
    run: Chromatograms,
    templates: Templates,
    is_joint: BoolArray,
    residual_ppm: float,
    threads: int = 1,
) -> pd.DataFrame:
    """Fit each target's template, and those that are `is_joint` together with their neighbours.

    The columns are FIT and Evidence, with NaN where nothing fits. `residual_ppm` is the run's
    mass error after alignment.
    """
    columns = [*FIT, *Evidence._fields]
    peaks = np.full((len(run.kind), len(columns)), np.nan)
    background = background_of(run, templates, is_joint)
    fit = partial(_integrate, run, templates, background, float(residual_ppm), peaks)
    with Workers(threads) as workers:
        list(workers.map(fit, range(0, len(peaks), TARGETS_AT_ONCE)))
    return pd.DataFrame(peaks, columns=columns, copy=False)


@compiled
def _integrate(
    run: Chromatograms,
    templates: Templates,
    background: Background,
    residual_ppm: float,
    out: FloatArray,
    first_target: int,
) -> None:
    for target in range(first_target, min(first_target + TARGETS_AT_ONCE, len(out))):
        row = run.consensus[target]
        first, apex = run.first_scan[target], float(run.apex[target])
        scans = slice(first, first + run.offsets[target + 1] - run.offsets[target])
        rt, noise, pattern = run.rt[scans], run.noise[scans], templates.pattern[row]
        length = templates.end[row] - templates.start[row]
        if len(rt) < 3 or length <= 0 or run.kind[target] == SHOWN:
            continue
        is_gap, sigma = run.kind[target] >= GAP, float(run.apex_sigma[target])
        room = np.empty((3, len(rt), ISOTOPES), np.float32)
        signal = Signal(room[0], room[1], room[2])
        _fill_signal(run, target, background, templates.error[row], signal)
        _doubt_strays(signal, noise, run.tolerance_ppm, residual_ppm, is_gap)
        profile = elution_profile(signal.intensity, pattern)
        if profile.max() == 0:
            continue
        if is_gap:
            apex, sigma = (
                _gap_apex(profile, rt, apex, sigma, noise.mean(), templates, row),
                sigma / 3,
            )
        # Also in the template's own run, so that equal runs give equal areas.
        sigma = min(sigma, FOUND_SIGMA * length)
        shift, stretch = _best_placement(profile, rt, apex, sigma, FOUND_PENALTY, templates, row)
        shape, covered = np.empty(len(rt)), 0.0
        for scan in range(len(rt)):
            shape[scan] = height_at(templates, row, (rt[scan] - apex - shift) / stretch)
            covered += shape[scan] * run.duration[first + scan]
        floor = noise.copy()
        _lower_floor(signal, pattern, shape, floor)
        _drop_spikes(signal, pattern, shape, floor)
        clean = _undisturbed(signal, pattern, shape, floor.mean())
        height = _height(signal, clean, shape, floor)
        if not height > 0:
            continue
        whole = stretch * length * templates.shape[row].sum() / GRID
        start, end = stretch * templates.start[row], stretch * templates.end[row]
        area, apex = height * (covered if covered > WHOLE * whole else whole), apex + shift
        fit = (area, apex, apex + start, apex + end)
        added = background.intensity[run.offsets[target] : run.offsets[target + 1]]
        evidence = evidence_of(signal, added, height * clean, shape, floor, run.tolerance_ppm)
        for column in range(len(fit)):
            out[target, column] = fit[column]
        for column in range(len(evidence)):
            out[target, len(fit) + column] = evidence[column]


@compiled_in_place
def _fill_signal(
    run: Chromatograms, target: int, background: Background, usual_error: FloatArray, signal: Signal
) -> None:
    """The target's points without what its neighbours add to them."""
    first = run.offsets[target]
    for scan in range(len(signal.ppm)):
        for isotope in range(ISOTOPES):
            cell = first + scan, isotope
            peak, added = run.intensity[cell] + run.beside[cell], background.intensity[cell]
            ppm = run.ppm[target] + PPM_PER_UNIT * (run.error[cell] - usual_error[isotope])
            if added > 0:
                ppm -= background.ppm[cell] * added / max(peak, added)
                signal.intensity[scan, isotope] = max(peak - added, 0)
                signal.clutter[scan, isotope] = min(peak, added)
            else:
                signal.intensity[scan, isotope] = run.intensity[cell]
                signal.clutter[scan, isotope] = SWALLOWING * run.beside[cell]
            signal.ppm[scan, isotope] = ppm


@compiled
def _gap_apex(
    profile: FloatArray,
    rt: FloatArray,
    apex: float,
    sigma: float,
    noise: float,
    templates: Templates,
    row: int,
) -> float:
    """Where the peak lies, judged on a log scale so that a tall neighbour does not draw it away.

    The `profile` is then cut at that peak's top, for the same reason.
    """
    logs = np.log1p(profile / noise)
    apex += _best_placement(logs, rt, apex, sigma, GAP_PENALTY, templates, row)[0]
    top = noise
    for scan in range(len(rt)):
        if height_at(templates, row, rt[scan] - apex) > TOP:
            top = max(top, profile[scan])
    for scan in range(len(rt)):
        profile[scan] = min(profile[scan], top)
    return apex


@compiled_in_place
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
def _doubt_strays(
    signal: Signal, noise: FloatArray, tolerance_ppm: float, residual_ppm: float, is_gap: bool
) -> None:
    """A point whose m/z is off has merged with another ion's. In a gap, it may be nothing else."""
    for scan in range(len(noise)):
        for isotope in range(1, ISOTOPES):
            value, miss = signal.intensity[scan, isotope], abs(signal.ppm[scan, isotope])
            if value == 0:
                continue
            allowed = mz_tolerance(value, noise[scan], tolerance_ppm)
            if is_gap and miss > np.hypot(allowed, 2 * residual_ppm):
                signal.clutter[scan, isotope] += SWALLOWING * value
                signal.intensity[scan, isotope] = 0
            elif not is_gap:
                sigmas = miss / np.hypot(allowed / TOLERANCE_IN_SIGMAS, residual_ppm)
                signal.clutter[scan, isotope] += value * max(sigmas - USUAL_SIGMAS, 0)


@compiled_in_place
def _lower_floor(signal: Signal, pattern: FloatArray, shape: FloatArray, floor: FloatArray) -> None:
    """Lower each scan's noise level to the peak's own faintest point."""
    faintest = 1.0
    for scan in range(len(shape)):
        for isotope in range(ISOTOPES):
            if shape[scan] * pattern[isotope] * signal.intensity[scan, isotope] > 0:
                peak = signal.intensity[scan, isotope] + signal.clutter[scan, isotope]
                faintest = min(faintest, peak / floor[scan])
    for scan in range(len(shape)):
        floor[scan] *= faintest


@compiled
def _drop_spikes(signal: Signal, pattern: FloatArray, shape: FloatArray, floor: FloatArray) -> None:
    """Take for clutter what is far too tall for the peak's top, such as an isomer in its tail."""
    (intensity, clutter, _), heights, count = signal, np.empty(signal.ppm.size), 0
    for scan in range(len(shape)):
        for isotope in range(ISOTOPES):
            value, share = intensity[scan, isotope], pattern[isotope] * shape[scan]
            if value > 0 and shape[scan] > TOP and pattern[isotope] > TELLING:
                heights[count], count = value / share, count + 1
    height = np.median(heights[:count]) if count else np.inf
    for scan in range(len(shape)):
        for isotope in range(ISOTOPES):
            value, top = intensity[scan, isotope], height * pattern[isotope]
            if top * shape[scan] > 0 and value > SPIKE * top * (shape[scan] + TAIL) + floor[scan]:
                intensity[scan, isotope] = 0
                clutter[scan, isotope] += value


@compiled
def _undisturbed(
    signal: Signal, pattern: FloatArray, shape: FloatArray, noise: float
) -> FloatArray:
    """The pattern without the isotopes that an unknown ion has made too tall for the others."""
    intensity, clutter, _ = signal
    lowest, ceiling, clean = np.zeros(ISOTOPES), np.inf, pattern.copy()
    for isotope in range(ISOTOPES):
        total, norm, others = 0.0, 0.0, 0.0
        for scan in range(len(shape)):
            if shape[scan] > 0 and intensity[scan, isotope] > 0:
                total, norm = total + intensity[scan, isotope], norm + shape[scan]
                others += clutter[scan, isotope]
        if total * pattern[isotope] > 0:
            doubt = (noise * norm + 3 * ISOTOPE_SCATTER * others) / total
            margin = np.exp(np.hypot(2 * ISOTOPE_SCATTER, doubt))
            lowest[isotope] = total / norm / pattern[isotope] / margin
            if pattern[isotope] > TELLING:
                ceiling = min(ceiling, lowest[isotope] * margin**2)
    for isotope in range(ISOTOPES):
        clean[isotope] *= lowest[isotope] <= ceiling
    return clean


@compiled_in_place
def _height(signal: Signal, pattern: FloatArray, shape: FloatArray, floor: FloatArray) -> float:
    """The envelope's height at which the signal that should be visible equals the signal seen.

    A point may be missing because it is under the floor, or because the instrument dropped it.
    The two count alike. The peak's flanks, where neighbours reach in, count less.
    """
    height = 0.0
    for turn in range(ROUNDS):
        total, norm = 0.0, 1e-30
        for scan in range(len(shape)):
            for isotope in range(ISOTOPES):
                share, value = pattern[isotope] * shape[scan], signal.intensity[scan, isotope]
                if share > 0 and turn == 0:
                    total, norm = total + value, norm + share * (value > 0)
                elif share > 0:
                    fit = height * share
                    weight = shape[scan] * trust(fit, signal.clutter[scan, isotope])
                    total += weight * min(value, SPIKE * fit + floor[scan])
                    norm += weight * share * ((value > 0) + visibility(fit, floor[scan])) / 2
        height = np.sqrt(height * total / norm) if turn else total / norm
    return height
