"""The way from a user's settings to those that fit the spectra.

Narrow searches of all proteins, the scouts, find those that are present. Every change is tried on
these alone, and the best are adopted one by one. Each must then prove its gain on all proteins.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, product, takewhile
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import offsets_of
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.review import changes
from isoflow.identify.review.changes import Change, changed
from isoflow.identify.review.quick_search import Limits
from isoflow.identify.review.sample import Sample
from isoflow.identify.review.trials import Gain, Identified, Trials
from isoflow.peptides.enzymes import ENZYMES

SCOUT, TRIAL, WHOLE_SEARCH = Limits(150e6, modifications=1), Limits(20e6), Limits(150e6)
# Once all scouts together have done this much work, no more of these starts are tried.
LIKELY_STARTS_WORK, UNLIKELY_STARTS_WORK = 900e6, 300e6
LIKELY_RESIDUES = 200_000  # those of some 400 proteins
ENOUGH_PEPTIDES = 0.05  # for each spectrum; a scout that finds as many is the last
FEWEST_PEPTIDES = 15  # any FASTA may hold fewer, of trypsin, keratin or conserved proteins
# Any other enzyme shares many peptides with trypsin.
SCOUTED_ENZYMES = ("Trypsin", "Glu-C", "Chymotrypsin", "Asp-N", "Lys-N")
NEAR_MISS = 3.0  # a hit that is this far below the threshold still speaks for its protein
CLEAR_LEAD = 1.5  # the ratio of peptides by which a start must beat the likelier ones
MAX_CHANGES = 8


class Review(NamedTuple):
    """The changes that are advised, each with what it adds to all the others."""

    gains: dict[Change, Gain]
    settings: SearchSettings  # after them
    total: Gain


def review(sample: Sample, proteins: Sequence[str], given: SearchSettings) -> Review | None:
    """Find the changes to the `given` settings that are worth a new search, if there are any."""
    evidence = _Evidence(sample, proteins)
    adopted = _best_start(evidence, given)
    if (start := changed(given, adopted)).specific_ends:
        evidence.scout(changes.ANY_MODIFICATION.of(start))
    likely = Trials(sample, evidence.ranked(LIKELY_RESIDUES), TRIAL)
    while len(adopted) < MAX_CHANGES and (change := _next_change(likely, changed(given, adopted))):
        adopted.append(change)
    if not adopted:
        return None
    evidence.scout(changed(given, adopted))
    whole = Trials(sample, evidence.ranked(), WHOLE_SEARCH)
    gains = _confirmed(whole, given, adopted)
    total = whole.gain(given, settings := changed(given, gains))
    is_sound = total.repays(changes.CORRECTION) and total.after.peptides() >= FEWEST_PEPTIDES
    return Review(gains, settings, total) if is_sound else None


class _Evidence:
    """What the scouts have found of each protein.

    A decoy speaks for its protein as a target does. Otherwise the likely proteins would be rich in
    chance hits that no decoy counts.
    """

    def __init__(self, sample: Sample, proteins: Sequence[str]) -> None:
        self.proteins, self.trials = proteins, Trials(sample, proteins, SCOUT)
        self.margins, self.work = np.zeros(len(proteins)), 0

    def scout(self, settings: SearchSettings) -> int:
        """Search all proteins with the gist of these settings, and count the peptides."""
        outcome = self.trials.search(_narrowed(settings))
        found, margins = Identified(outcome.hits), np.zeros(len(self.proteins))
        is_near = found.margin > -NEAR_MISS
        owners = self.trials.proteins_at(outcome.hits.start[is_near])
        np.add.at(margins, owners, found.margin[is_near] + NEAR_MISS)
        self.margins, self.work = np.maximum(self.margins, margins), self.work + outcome.work
        return found.peptides()

    def ranked(self, residues: float = np.inf) -> list[str]:
        """The proteins that begin within so many residues, with the most evidence first."""
        lengths = np.array(list(map(len, self.proteins)))
        order = np.argsort(-self.margins / (lengths + 1), kind="stable")
        starts = offsets_of(lengths[order])[:-1]
        return [self.proteins[n] for n in order[starts < residues]]


def _narrowed(settings: SearchSettings) -> SearchSettings:
    """With only the digest's commonest peptides."""
    if not settings.specific_ends:
        return changes.SHORT_PEPTIDES.of(replace(settings, enzyme=ENZYMES[0]))
    return replace(settings, specific_ends=2, missed_cleavages=1, min_length=7, max_length=25)


def _best_start(evidence: _Evidence, given: SearchSettings) -> list[Change]:
    """The changes with which a scout finds most. There are none if the settings find enough."""
    enough = max(ENOUGH_PEPTIDES * evidence.trials.sample.size, 2 * FEWEST_PEPTIDES)
    best, most = [], FEWEST_PEPTIDES // 2
    likely = takewhile(lambda _: evidence.work < LIKELY_STARTS_WORK, _likely_starts())
    unlikely = takewhile(lambda _: evidence.work < UNLIKELY_STARTS_WORK, _unlikely_starts())
    for start in chain(likely, unlikely):
        count = evidence.scout(changed(replace(given, variable=()), start))
        if count > most * CLEAR_LEAD:
            best, most = start, count
        if most >= enough:
            break
    return best


def _likely_starts() -> Iterator[list[Change]]:
    """The changes for single faults that leave next to nothing identified."""
    trypsin, *enzymes = (changes.CLEAVAGES[name] for name in SCOUTED_ENZYMES)
    yield []
    for change in (trypsin, *changes.LABELS, changes.VARIABLE["Phospho (STY)"], *enzymes):
        yield [change]
    yield [changes.SHORT_PEPTIDES]


def _unlikely_starts() -> Iterator[list[Change]]:
    """Those for a wrong label together with a wrong enzyme."""
    for label, name in product(changes.LABELS, SCOUTED_ENZYMES):
        yield [label, changes.CLEAVAGES[name]]


def _next_change(trials: Trials, settings: SearchSettings) -> Change | None:
    """The best answer to the first question that has a good one."""
    for question in changes.QUESTIONS:
        gains = {
            change: trials.gain(settings, change.of(settings)) for change in question(settings)
        }
        if good := [change for change, gain in gains.items() if gain.repays(change.price)]:
            return max(good, key=lambda change: gains[change].strength / (1 + change.price.share))
    return None


def _confirmed(trials: Trials, given: SearchSettings, adopted: list[Change]) -> dict[Change, Gain]:
    """Those of the changes that the others cannot do without."""
    gains = {}
    for change in adopted:
        others = [other for other in adopted if other is not change]
        gains[change] = trials.gain(changed(given, others), changed(given, adopted))
        if not gains[change].repays(change.price):
            return _confirmed(trials, given, others)
    return gains
