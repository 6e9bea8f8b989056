"""A spectrum with the mass that its peptide must have, ready to be sequenced."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.denovo.sequencer.knapsack import knapsack_table
from isoflow.denovo.sequencer.peaks import MAX_MASS, NONE, Peaks, best_peak, closeness
from isoflow.denovo.sequencer.suffix_scores import score_suffixes, suffix_score
from isoflow.denovo.vocabulary import C_TERM, N_TERM, Vocabulary
from isoflow.peptides.masses import CARBON_13_STEP, PROTON, WATER

PRECURSOR_TOLERANCE = 25e-6
MIN_TOLERANCE = 0.005  # Da
PAIR_PRECISION = 5e-6
PRECURSOR_WEIGHT = 0.25  # beside that of two intense complementary fragments
MIN_RESIDUE_SUM = 250.0
SAME_ISOTOPE = 0.3  # Da
FEWEST_PEAKS = 5
UNKNOWN_CHARGES = (2, 3, 4)
SWITCH_MARGIN = 1.0  # by which another mass must have the better suffix score; about one fragment


class Precursor(NamedTuple):
    mz: float
    charge: int  # 0 where unknown
    feature_id: int | None = None  # of the feature whose monoisotope this is

    @property
    def mass(self) -> float:
        return (self.mz - PROTON) * self.charge


class Scan(NamedTuple):
    mz: FloatArray
    intensity: FloatArray
    precursors: list[Precursor]  # the likeliest first


class Query(NamedTuple):
    """A spectrum ready to decode. That starts at the C-terminus, so partial peptides are y ions."""

    peaks: Peaks
    mass: float  # neutral, refined by complementary fragments
    charge: int
    start: float  # the mass of a y fragment without residues
    end: float  # and with all of them
    tolerance: float  # Da, of the precursor's mass
    residues: FloatArray
    knapsack: IntArray
    suffix_scores: IntArray


def make_query(peaks: Peaks, precursor: Precursor, vocabulary: Vocabulary) -> Query | None:
    """The query for one precursor. None if its mass is out of range, or peaks are too few."""
    if len(peaks.mz) < FEWEST_PEAKS:
        return None
    start, n_term = WATER + vocabulary.shift_of(C_TERM), vocabulary.shift_of(N_TERM)
    if not max(start + n_term, 0) + MIN_RESIDUE_SUM < precursor.mass < MAX_MASS or start < 0:
        return None
    mass, charge, residues = _refined(peaks, precursor.mass), precursor.charge, vocabulary.masses
    end, tolerance = mass - n_term, MIN_TOLERANCE + PRECURSOR_TOLERANCE * mass
    suffix_scores = score_suffixes(peaks, residues, start, end, mass, charge, tolerance)
    table = knapsack_table(vocabulary)
    return Query(peaks, mass, charge, start, end, tolerance, residues, table, suffix_scores)


def likeliest_query(
    peaks: Peaks, precursors: Sequence[Precursor], vocabulary: Vocabulary
) -> tuple[Precursor, Query] | None:
    """The first precursor, unless the fragments clearly speak for another, or a lower isotope."""
    options: list[tuple[float, Precursor, Query]] = []
    for rank, precursor in enumerate(chain.from_iterable(map(_variants, precursors))):
        is_new = all(abs(precursor.mass - other.mass) > SAME_ISOTOPE for _, other, _ in options)
        if is_new and (query := make_query(peaks, precursor, vocabulary)):
            score = suffix_score(query.suffix_scores, query.start) - SWITCH_MARGIN * (rank > 0)
            options.append((score, precursor, query))
    return max(options, key=lambda option: option[0])[1:] if options else None


def _variants(given: Precursor) -> list[Precursor]:
    return [
        given._replace(mz=given.mz - isotope * CARBON_13_STEP / charge, charge=charge)
        for charge in ([given.charge] if given.charge > 0 else UNKNOWN_CHARGES)
        for isotope in range(3 if given.feature_id is None else 1)
    ]


@compiled
def _refined(peaks: Peaks, mass: float) -> float:
    """The mass as complementary fragments give it, which is on the fragments' own calibration."""
    errors, weights = [0.0], [PRECURSOR_WEIGHT]
    for peak in range(np.searchsorted(peaks.mz, mass / 2 + PROTON)):
        partner_mz = mass + 2 * PROTON - peaks.mz[peak]
        partner = best_peak(peaks, partner_mz, mass * PRECURSOR_TOLERANCE / 2.5)
        if partner != NONE:
            errors.append(peaks.mz[partner] - partner_mz)
            weights.append(peaks.rank_score[peak] * peaks.rank_score[partner])
    most, mean = 0.0, 0.0
    for centre in errors:
        support, moment = 0.0, 0.0
        for error, weight in zip(errors, weights):  # noqa: B905
            share = weight * closeness(error - centre, mass * PAIR_PRECISION)
            support, moment = support + share, moment + share * error
        if support > most:
            most, mean = support, moment / support
    return mass + mean
