"""Ions that share peaks, and how much of each peak is left for one of them.

A neighbour's height in a scan follows from those of its isotopes that the target cannot have. Its
template then says what it adds to the shared ones. A neighbour whose every isotope is shared may be
the target itself, found again from its second isotope, and so takes nothing away.
"""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, expand_ranges, pairs_within
from isoflow.core.compiled import compiled_in_place
from isoflow.peptides.isotopes import AVERAGINE_ISOTOPES, averagine_shares
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.quantify.extraction.chromatograms import (
    ISOTOPES,
    MERGING_PPM,
    PPM_PER_UNIT,
    TEMPLATE,
    Chromatograms,
)
from isoflow.quantify.extraction.templates import TELLING, USUAL_RATIO, Templates

REACHING_ISOTOPES = 7  # of a neighbour, from the first that was read
FAINTEST_SHARE = 0.005
SLICE_MINUTES, SLICE_MZ = 1.0, 1e5  # time is cut into slices, which are laid end to end in m/z
MIN_PULL = 0.15  # of the way to the neighbour; a peak that lies nearer is resolved from it
MIN_BORNE_OUT = 0.7  # a neighbour that foretells much more than is there is not what it seems


class Overlaps(NamedTuple):
    """Pairs of an isotope of a target and one of a neighbour, which is a target too."""

    target: IntArray
    isotope: IntArray
    neighbour: IntArray
    its_isotope: IntArray
    ppm: FloatArray  # by which the neighbour's lies higher


class Background(NamedTuple):
    """What the tallest neighbour adds to each point. A sum would count a split peak twice."""

    intensity: FloatArray
    ppm: FloatArray  # by which it lies higher


def background_of(run: Chromatograms, templates: Templates, is_wanted: BoolArray) -> Background:
    """What the run's found features add to the chromatograms of the targets that are wanted."""
    found = Background._make(np.zeros((2, *run.intensity.shape), np.float32))
    sources = np.flatnonzero(
        (run.kind <= TEMPLATE) & (templates.end > templates.start)[run.consensus]
    )
    shares = np.zeros((len(run.kind), REACHING_ISOTOPES), np.float32)
    isotopes = run.first_isotope[sources, None] + np.arange(REACHING_ISOTOPES)
    averagine = averagine_shares(run.mz[sources] * run.charge[sources])
    shares[sources, 1:] = np.take_along_axis(
        averagine, isotopes[:, 1:].clip(max=AVERAGINE_ISOTOPES - 1), axis=1
    )
    pairs = _overlaps(run, np.flatnonzero(is_wanted), shares)
    by_isotope, by_scan = np.empty(ISOTOPES), np.empty(np.diff(run.offsets).max(initial=0))
    _add(run, templates, pairs, shares, by_isotope, by_scan, found)
    return found


def _overlaps(run: Chromatograms, targets: IntArray, shares: FloatArray) -> Overlaps:
    sources, isotopes = np.nonzero(shares > FAINTEST_SHARE)
    last_scan = (run.first_scan + np.diff(run.offsets) - 1).clip(0, len(run.rt) - 1)
    start, end = run.rt[np.minimum(run.first_scan, last_scan)], run.rt[last_scan]
    first, last = (np.floor(rt[sources] / SLICE_MINUTES).astype(int) for rt in (start, end))
    place, slices = expand_ranges(first, last + 1)
    sources, isotopes = sources[place], isotopes[place]
    theirs = run.mz[sources] + isotopes * ISOTOPE_STEP / run.charge[sources]

    steps = np.arange(ISOTOPES) * ISOTOPE_STEP / run.charge[targets, None]
    ours = (run.mz[targets, None] + steps).ravel()
    our_slices = np.repeat(np.floor(run.apex[targets] / SLICE_MINUTES, dtype=float), ISOTOPES)
    keys = ours + SLICE_MZ * our_slices, theirs + SLICE_MZ * slices
    one, other = pairs_within(*keys, ours * 1e-6 * MERGING_PPM)
    target, neighbour = targets[one // ISOTOPES], sources[other]
    is_near = ~(abs(run.inv_k0[target] - run.inv_k0[neighbour]) > run.mobility_reach)
    is_near &= (target != neighbour) & (start[neighbour] < run.apex[target])
    is_near &= run.apex[target] < end[neighbour]
    ppm = (theirs[other] / ours[one] - 1) * 1e6
    pairs = target, one % ISOTOPES, neighbour, isotopes[other], ppm
    return Overlaps._make(column[is_near] for column in pairs)


@compiled_in_place
def _add(
    run: Chromatograms,
    templates: Templates,
    pairs: Overlaps,
    shares: FloatArray,
    ratios: FloatArray,
    by_scan: FloatArray,
    out: Background,
) -> None:
    """`ratios` and `by_scan` are room to work in."""
    for pair in range(len(pairs.ppm)):
        target, isotope, ppm = pairs.target[pair], pairs.isotope[pair], pairs.ppm[pair]
        other, first = pairs.neighbour[pair], run.offsets[pairs.target[pair]]
        _fill_ratios(run, templates, shares[other], other, pairs.its_isotope[pair], target, ratios)
        added, borne_out = by_scan[: run.offsets[target + 1] - first], 0.0
        added[:] = 0
        for scan in range(len(added)):
            its_point = run.offsets[other] + scan + run.first_scan[target] - run.first_scan[other]
            cell = first + scan, isotope
            peak, pull = (
                run.intensity[cell] + run.beside[cell],
                PPM_PER_UNIT * run.error[cell] / ppm,
            )
            is_merged = peak > 0 and (abs(ppm) <= run.tolerance_ppm or pull >= MIN_PULL)
            if is_merged and run.offsets[other] <= its_point < run.offsets[other + 1]:
                added[scan] = _least_foretold(run.intensity[its_point], ratios)
                borne_out += min(peak, added[scan])
        for scan in range(len(added) if borne_out > MIN_BORNE_OUT * added.sum() else 0):
            if added[scan] > out.intensity[first + scan, isotope]:
                out.intensity[first + scan, isotope] = added[scan]
                out.ppm[first + scan, isotope] = ppm


@compiled_in_place
def _fill_ratios(
    run: Chromatograms,
    templates: Templates,
    shares: FloatArray,
    other: int,
    shared: int,
    target: int,
    ratios: FloatArray,
) -> None:
    """A neighbour's `shared` isotope over each that can foretell it, and 0 for the others."""
    ratios[:], pattern = 0, templates.pattern[run.consensus[other]]
    for own in range(1, ISOTOPES):
        if pattern[own] > TELLING and not _is_shared(run, other, own, target):
            usual = shares[shared] / shares[own]
            learned = pattern[shared] / pattern[own] if shared < ISOTOPES else usual
            ratios[own] = learned if usual / USUAL_RATIO < learned < usual * USUAL_RATIO else usual


@compiled_in_place
def _least_foretold(intensity: FloatArray, ratios: FloatArray) -> float:
    """Interference only adds, so the isotope that foretells the least is the least disturbed."""
    least = np.inf
    for own in range(1, ISOTOPES):
        if ratios[own] * intensity[own] > 0:
            least = min(least, ratios[own] * intensity[own])
    return least if least < np.inf else 0.0


@compiled_in_place
def _is_shared(run: Chromatograms, other: int, isotope: int, target: int) -> bool:
    """Whether an isotope of another ion lies on any of the target's."""
    mz = run.mz[other] + isotope * ISOTOPE_STEP / run.charge[other]
    step = ISOTOPE_STEP / run.charge[target]
    place = max(round((mz - run.mz[target]) / step), -run.first_isotope[target])
    return bool(abs((run.mz[target] + place * step) / mz - 1) < 2e-6 * run.tolerance_ppm)
