"""SMSNet's candidate ion stack: for each possible next residue, the peaks of its ions."""

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.denovo.sequencer.knapsack import mass_error
from isoflow.denovo.sequencer.peaks import NONE, Peaks, best_peak, closeness, usual_error
from isoflow.denovo.sequencer.query import Query
from isoflow.denovo.sequencer.suffix_scores import suffix_score
from isoflow.peptides.fragment_ions import y_and_b
from isoflow.peptides.masses import CARBON_MONOXIDE, ISOTOPE_STEP, PROTON

Y, B, RESIDUE, PAIR, TRIPLE = range(5)  # the last three are internal, and end in that residue
BACKBONE_IONS = (*y_and_b(), *y_and_b(2), *y_and_b(1, "H2O"), *y_and_b(1, "NH3"), *y_and_b(1, "P"))
# The shipped weights depend on these and on their order.
IONS = np.array(
    [
        *((Y if ion.is_c_terminal else B, ion.shift, ion.charge) for ion in BACKBONE_IONS),
        *((series, ISOTOPE_STEP, charge) for charge in (1, 2) for series in (Y, B)),
        *((series, -ISOTOPE_STEP, 1) for series in (Y, B)),
        *((series, -CARBON_MONOXIDE, 1) for series in (B, RESIDUE, PAIR)),
        (PAIR, 0, 1),
        (TRIPLE, 0, 1),
        (Y, 0, 3),
    ]
)  # a series, a shift and a charge
PER_ION = 3
MAIN_IONS = 4
# After the ions' columns: the gap to the best suffix score, and the fit to the precursor's mass.
IS_POSSIBLE, IS_LAST, SCORE_GAP, WIDE_GAP, MASS_FIT, RECAL_FIT, REST, Y_MASS, IS_PAIR, IS_BEST = (
    PER_ION * len(IONS) + number for number in range(10)
)
STACK_WIDTH = 80  # with room to spare, since a multiple of 16 multiplies fastest

# A partial peptide: its mass, its last two residues, and the weighted errors of its y ions.
MASS, LAST, SECOND_LAST, DRIFT_SUM, DRIFT_WEIGHT = range(5)
STATE_WIDTH = 5
DRIFT_PRIOR = 0.15
PAIR_MASS = 190  # Da; a lighter rest is one residue or two light ones
NARROWING = 4  # of `usual_error`, once the calibration's drift is known


def first_state(query: Query) -> FloatArray:
    return np.array([query.start, 0, 0, 0, DRIFT_PRIOR])


@compiled
def stack_ions(query: Query, states: FloatArray, stacks: FloatArray, after: FloatArray) -> None:
    """For each partial peptide and next residue, fill in the zeroed `stacks` and the next state."""
    for number in range(len(states)):
        _stack(query, states[number], stacks[number], after[number])


@compiled
def stacks_along(query: Query, state: FloatArray, tokens: IntArray) -> FloatArray:
    """The stack at each step of a known peptide, whose tokens start at the C-terminus."""
    stacks = np.zeros((len(tokens), len(query.residues), STACK_WIDTH), np.float32)
    after = np.zeros((len(query.residues), STATE_WIDTH))
    for step, token in enumerate(tokens):
        _stack(query, state, stacks[step], after)
        state = after[token].copy()
    return stacks


@compiled_in_place
def _stack(query: Query, state: FloatArray, stack: FloatArray, after: FloatArray) -> None:
    drift, best = state[DRIFT_SUM] / state[DRIFT_WEIGHT], -np.inf
    for residue in query.residues:
        best = max(best, suffix_score(query.suffix_scores, state[MASS] + residue))
    for token, residue in enumerate(query.residues):
        y, row = state[MASS] + residue, stack[token]
        rest = query.end - y
        error = mass_error(query.knapsack, rest)
        if abs(error) > query.tolerance:
            continue
        is_last = rest <= query.tolerance
        gap = best - suffix_score(query.suffix_scores, y)
        recalibrated = mass_error(query.knapsack, rest - drift * query.mass)
        row[IS_POSSIBLE], row[IS_LAST], row[IS_PAIR] = 1, is_last, rest < PAIR_MASS
        row[SCORE_GAP], row[WIDE_GAP], row[IS_BEST] = min(gap, 1), min(gap / 4, 1), gap == 0
        row[MASS_FIT] = closeness(error, query.tolerance / 4)
        row[RECAL_FIT] = closeness(recalibrated, query.tolerance / 8)
        row[REST], row[Y_MASS] = 300 / (300 + rest), y / 2000
        _look_up_ions(query, state, residue, is_last, row)
        _advance(query.peaks, state, residue, after[token])


@compiled_in_place
def _look_up_ions(
    query: Query, state: FloatArray, residue: float, is_last: bool, row: FloatArray
) -> None:
    peaks, correction = query.peaks, 1 + state[DRIFT_SUM] / state[DRIFT_WEIGHT]
    y, pair = (state[MASS] + residue) * correction, (state[LAST] + residue) * correction
    masses = (y, query.mass - y, residue, pair, pair + state[SECOND_LAST])
    exists = (not is_last, not is_last, True, state[LAST] > 0, state[SECOND_LAST] > 0)
    for ion in range(len(IONS)):
        series, shift, charge = int(IONS[ion, 0]), IONS[ion, 1], IONS[ion, 2]
        if charge > query.charge or not exists[series]:
            continue
        mz = (masses[series] + shift) / charge + PROTON
        # A b ion's m/z comes from the precursor's mass, and so has that one's error too.
        scale = usual_error(max(mz, 0.7 * query.mass / charge) if series == B else mz)
        peak = best_peak(peaks, mz, scale)
        if peak != NONE:
            weight = closeness(peaks.mz[peak] - mz, scale)
            row[PER_ION * ion] = 2 * weight * peaks.log_intensity[peak]
            row[PER_ION * ion + 1] = 2 * weight * peaks.rank_score[peak]
            row[PER_ION * ion + 2] = closeness(peaks.mz[peak] - mz, scale / NARROWING)


@compiled_in_place
def _advance(peaks: Peaks, state: FloatArray, residue: float, after: FloatArray) -> None:
    after[MASS], after[LAST], after[SECOND_LAST] = state[MASS] + residue, residue, state[LAST]
    after[DRIFT_SUM], after[DRIFT_WEIGHT] = state[DRIFT_SUM], state[DRIFT_WEIGHT]
    mz = after[MASS] + PROTON
    expected = mz * (1 + state[DRIFT_SUM] / state[DRIFT_WEIGHT])
    peak = best_peak(peaks, expected, usual_error(mz))
    if peak != NONE:
        weight = peaks.rank_score[peak] * closeness(peaks.mz[peak] - expected, usual_error(mz))
        weight *= min(mz / 500, 1)
        after[DRIFT_SUM] += weight * (peaks.mz[peak] / mz - 1)
        after[DRIFT_WEIGHT] += weight
