"""Suffix scores: for each mass, the best path from it to the end of the spectrum graph.

By dynamic programming, score(m) = node(m) + the highest score(m + residue). The network takes it
as an input, since only the peaks beyond a missing fragment tell which residue comes next.
"""

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.denovo.sequencer.peaks import Peaks, usual_error
from isoflow.peptides.masses import PROTON

STEP = 0.01  # Da
UNIT = 40  # scores are whole numbers, of which a processor compares the most at once
UNREACHABLE = -20_000
RESIDUE_COST = 0.45
ROUNDING = 0.008  # Da that a path drifts off by, since each residue is rounded to a step
# What an intense y and b ion of one and of two charges adds, for precursors of 1, 2 and more.
Y_WEIGHTS = np.array([[1.0, 0.0], [1.0, 0.2], [1.0, 0.6]])
B_WEIGHTS = np.array([[0.7, 0.0], [0.6, 0.0], [0.6, 0.3]])


@compiled
def score_suffixes(
    peaks: Peaks,
    residues: FloatArray,
    start: float,
    end: float,
    mass: float,
    charge: int,
    tolerance: float,
) -> IntArray:
    """Scores by the mass of a y fragment, which is `start` with no residue and `end` with all."""
    steps = np.rint(residues / STEP).astype(np.int64)
    last, margin = round(end / STEP), round((tolerance + ROUNDING) / STEP)
    scores = _node_scores(peaks, mass, charge, last + margin + steps.max() + 1)
    scores[last - margin :] = UNREACHABLE
    scores[last - margin : last + margin + 1] = 0
    best = np.empty(steps.min(), np.int16)
    for stop in range(last - margin, max(round(start / STEP) - 1, 0), -len(best)):
        first = max(stop - len(best), 0)
        best[:] = UNREACHABLE
        for step in steps:
            ahead = scores[first + step : stop + step]
            for index in range(len(ahead)):
                best[index] = max(best[index], ahead[index])
        here = scores[first:stop]
        for index in range(len(here)):
            here[index] += best[index]
    return scores


@compiled_in_place
def suffix_score(scores: IntArray, fragment: float) -> float:
    return float(scores[min(int(fragment / STEP + 0.5), len(scores) - 1)] / UNIT)


@compiled
def _node_scores(peaks: Peaks, mass: float, precursor_charge: int, size: int) -> IntArray:
    scores = np.full(size, -round(RESIDUE_COST * UNIT), np.int16)
    row = min(precursor_charge, 3) - 1
    for peak in range(len(peaks.mz)):
        weight = UNIT * (0.3 + peaks.rank_score[peak]) * (1 - 0.7 * peaks.is_isotope[peak])
        for charge in (1, 2):
            fragment = (peaks.mz[peak] - PROTON) * charge
            for y, share in ((fragment, Y_WEIGHTS[row]), (mass - fragment, B_WEIGHTS[row])):
                tolerance = usual_error(y) + ROUNDING
                low, high = round((y - tolerance) / STEP), round((y + tolerance) / STEP) + 1
                for index in range(max(low, 0), min(high, size)):
                    scores[index] += round(weight * share[charge - 1])
    return scores
