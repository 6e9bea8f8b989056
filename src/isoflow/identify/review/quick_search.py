"""A search without an index, which can try other settings in a fraction of a second.

An engine indexes the peptides, and must do so again for each setting. This search indexes a few
spectra instead, and walks along the proteins. A peptide's score is the log odds of its main ions'
matches against chance. It competes with its decoy, which is reversed between the end residues.
"""

import math
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.identify.engines.settings import LONGEST, MAX_VARIABLE_MODIFICATIONS, SearchSettings
from isoflow.identify.review.sample import (
    CELLS_PER_DALTON,
    CELLS_PER_MZ,
    HEAVIEST,
    MZ_CELLS,
    Fragments,
    Sample,
)
from isoflow.identify.review.search_space import (
    C_RESIDUE,
    C_TERMINUS,
    END,
    INSIDE,
    N_RESIDUE,
    N_TERMINUS,
    SearchSpace,
)
from isoflow.peptides.masses import PROTON, WATER

METHIONINE = ord("M")
# As log odds: an ion that finds no peak, a doubly charged one, and a variable modification.
MISSING, MISSING_DOUBLY_CHARGED, MODIFIED = -0.4, -0.15, -2.5
LEAST_ODDS = 2.5  # of the likeliest ions, for a peptide to be scored
# A unit of work is a step along the proteins. These cost several, the last for each residue.
FORM_WORK, SCORING_WORK = 3, 2


class Limits(NamedTuple):
    work: float  # a processor does about 100 million units in a second
    modifications: int = MAX_VARIABLE_MODIFICATIONS  # variable ones on a peptide


class BestHits(NamedTuple):
    """The best peptide of each spectrum. Without any, the score is -inf."""

    score: FloatArray
    is_decoy: BoolArray
    start: IntArray  # among the residues
    mass: FloatArray


class Outcome(NamedTuple):
    hits: BestHits
    reached: int  # the peptides that start before this residue were searched
    work: int


class _Peptide(NamedTuple):
    """Room for the peptide in hand."""

    masses: FloatArray  # of the residues, with the fixed modifications
    sites: IntArray  # of each variable modification that it may carry; -1 or its length at termini
    shifts: FloatArray  # of the same
    chosen: IntArray  # those that the form in hand carries
    form: FloatArray  # the residues' masses in that form, and in its decoy


def quick_search(
    sample: Sample, residues: IntArray, settings: SearchSettings, stop: int, limits: Limits
) -> Outcome:
    """Search the `joined` residues from their start up to `stop`, or until the work is spent."""
    count, room = sample.size, (LONGEST + 4) * (len(settings.variable) + 1)
    blanks = (np.zeros(count, kind) for kind in (bool, int, float))
    hits = BestHits(np.full(count, -np.inf), *blanks)
    chosen, form = np.zeros(limits.modifications, int), np.zeros((2, LONGEST))
    peptide = _Peptide(np.zeros(LONGEST), np.zeros(room, int), np.zeros(room), chosen, form)
    space = SearchSpace.of(settings)
    return Outcome(hits, *_walk(residues, space, sample, peptide, hits, stop, float(limits.work)))


@compiled
def _walk(
    residues: IntArray,
    space: SearchSpace,
    sample: Sample,
    peptide: _Peptide,
    hits: BestHits,
    stop: int,
    budget: float,
) -> tuple[int, int]:
    work = 0
    for start in range(1, min(stop, len(residues) - 1)):
        if work > budget:
            return start, work
        before = residues[start - 1]
        is_first = before == END or (before == METHIONINE and residues[start - 2] == END)
        is_specific = is_first or space.cuts[before, residues[start]]
        work += 1
        if is_specific or space.specific_ends < 2:
            needs_cut = space.specific_ends > is_specific
            work += _extend(residues, start, int(is_first), needs_cut, space, sample, peptide, hits)
    return stop, work


@compiled_in_place
def _extend(
    residues: IntArray,
    start: int,
    is_first: int,
    needs_cut: bool,
    space: SearchSpace,
    sample: Sample,
    peptide: _Peptide,
    hits: BestHits,
) -> int:
    """Try the peptides that begin at `start`, and give the work done."""
    sites = _list_sites(space, is_first, N_TERMINUS, residues[start], -1, peptide, 0)
    sites = _list_sites(space, is_first, N_RESIDUE, residues[start], 0, peptide, sites)
    label = space.fixed[is_first, N_TERMINUS]
    mass, missed, work = WATER + label, 0, 0
    for last in range(space.max_length):
        code = residues[start + last]
        mass += space.masses[code]
        if mass > HEAVIEST or missed > space.missed_cleavages:
            break
        work += 1
        peptide.masses[last] = space.masses[code] + (0 if last else label)
        sites = _list_sites(space, 0, INSIDE, code, last, peptide, sites)
        following, length = residues[start + last + 1], last + 1
        is_cut, is_last = space.cuts[code, following], int(following == END)
        missed += is_cut
        if length >= space.min_length and (is_cut or not needs_cut):
            listed = _list_sites(space, is_last, C_RESIDUE, code, last, peptide, sites)
            listed = _list_sites(space, is_last, C_TERMINUS, code, length, peptide, listed)
            tail = space.fixed[is_last, C_TERMINUS]
            peptide.masses[last] += tail
            work += _try_forms(start, length, mass + tail, listed, sample, peptide, hits)
            peptide.masses[last] -= tail
    return work


@compiled_in_place
def _list_sites(
    space: SearchSpace, at_end: int, kind: int, code: int, site: int, peptide: _Peptide, count: int
) -> int:
    """Add to the `count` variable modifications listed those that suit a site, and count anew."""
    number = 0
    while space.variable[at_end, kind, code, number] != 0:
        peptide.sites[count + number] = site
        peptide.shifts[count + number] = space.variable[at_end, kind, code, number]
        number += 1
    return count + number


@compiled_in_place
def _try_forms(
    start: int,
    length: int,
    plain: float,
    listed: int,
    sample: Sample,
    peptide: _Peptide,
    hits: BestHits,
) -> int:
    """Try each set of the `listed` modifications, depth first, and give the work done."""
    precursors, chosen = sample.precursors, peptide.chosen
    mass, carried, following, work = plain, 0, 0, 0
    while True:
        work += FORM_WORK
        row = precursors.first[int(min(max(mass, 0), HEAVIEST) * CELLS_PER_DALTON)]
        while precursors.low[row] <= mass:
            if mass <= precursors.high[row] and _build_form(peptide, length, carried):
                work += SCORING_WORK * length
                spectrum, charge = precursors.spectrum[row], precursors.charge[row]
                for side in range(2):
                    if not _has_likely_ions(sample.fragments, spectrum, peptide.form, side, length):
                        continue
                    score = _score(sample.fragments, spectrum, charge, peptide.form, side, length)
                    score += precursors.odds[row] + MODIFIED * carried
                    if score > hits.score[spectrum]:
                        hits.score[spectrum], hits.is_decoy[spectrum] = score, side
                        hits.start[spectrum], hits.mass[spectrum] = start, mass
            row += 1
        while following == listed or carried == len(chosen):
            if not carried:
                return work
            carried -= 1
            mass -= peptide.shifts[chosen[carried]]
            following = chosen[carried] + 1
        chosen[carried] = following
        mass += peptide.shifts[following]
        carried, following = carried + 1, following + 1


@compiled_in_place
def _build_form(peptide: _Peptide, length: int, carried: int) -> bool:
    """Fill in `peptide.form`, unless two of the chosen modifications share a site."""
    form, chosen, last = peptide.form, peptide.chosen, length - 1
    for place in range(length):
        form[0, place] = peptide.masses[place]
    for number in range(carried):
        site = peptide.sites[chosen[number]]
        for earlier in range(number):
            if peptide.sites[chosen[earlier]] == site:
                return False
        form[0, min(max(site, 0), last)] += peptide.shifts[chosen[number]]
    for place in range(length):
        form[1, place] = form[0, last - place if 0 < place < last else place]
    return True


@compiled_in_place
def _has_likely_ions(
    fragments: Fragments, spectrum: int, form: FloatArray, side: int, length: int
) -> bool:
    """Whether y3 to y8, or the same z ions, match a little. That spares most of the scoring."""
    tail, odds = fragments.shifts[spectrum, 1] + PROTON, 0.0
    for count in range(1, min(length, 9)):
        tail += form[side, length - count]
        if count >= 3:
            odds += _odds(fragments, spectrum, tail)
    return odds > LEAST_ODDS


@compiled_in_place
def _score(
    fragments: Fragments, spectrum: int, charge: int, form: FloatArray, side: int, length: int
) -> float:
    head, tail, score = fragments.shifts[spectrum, 0], fragments.shifts[spectrum, 1], 0.0
    for bond in range(length - 1):
        head += form[side, bond]
        tail += form[side, length - 1 - bond]
        for mass in (head, tail):
            score += MISSING + _odds(fragments, spectrum, mass + PROTON)
            if charge > 2:
                doubly = _odds(fragments, spectrum, mass / 2 + PROTON)
                score += MISSING_DOUBLY_CHARGED + doubly / 2
    return score


@compiled_in_place
def _odds(fragments: Fragments, spectrum: int, mz: float) -> float:
    """Those of the peak that matches, or 0."""
    peak = fragments.cells[spectrum, min(max(int(mz * CELLS_PER_MZ), 0), MZ_CELLS - 1)]
    is_near = (
        math.fabs(fragments.peaks[spectrum, peak, 0] - mz) <= fragments.peaks[spectrum, peak, 1]
    )
    return float(fragments.peaks[spectrum, peak, 2] * is_near)
