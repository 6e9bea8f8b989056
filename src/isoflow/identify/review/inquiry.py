"""The way from a user's settings to those that fit the spectra.

Narrow searches of all proteins, the scouts, find those that are present. Every change is tried on
these alone, and the best are adopted one by one. Each must then prove its gain on all proteins.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, product, takewhile
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import offsets_of
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.review import changes
from isoflow.identify.review.changes import Change, Price, changed
from isoflow.identify.review.quick_search import Limits
from isoflow.identify.review.sample import Sample
from isoflow.identify.review.trials import Gain, Identified, Trials
from isoflow.peptides.enzymes import ENZYMES

SCOUT, TRIAL, WHOLE_SEARCH = Limits(150e6, modifications=1), Limits(12e6), Limits(150e6)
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
    settings = changed(given, adopted)
    digests = [own for own in changes.digests(settings) if _is_promising(own, likely, settings)]
    if not adopted and not digests:
        return None
    evidence.scout(settings)
    whole = Trials(sample, evidence.ranked(), WHOLE_SEARCH)
    digests = [_discounted(digest, whole, settings, evidence.residues) for digest in digests]
    if digest := _best(digests, whole, settings):
        adopted.append(digest)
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
        self.residues = len(self.trials.residues)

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
    common, rare = changes.LABELS[:3], changes.LABELS[3:]
    phosphate = changes.VARIABLE["Phospho (STY)"]
    yield []
    for change in (trypsin, *common, phosphate, *enzymes, changes.SHORT_PEPTIDES, *rare):
        yield [change]


def _unlikely_starts() -> Iterator[list[Change]]:
    """Those for a wrong label together with a wrong enzyme."""
    for label, name in product(changes.LABELS, SCOUTED_ENZYMES):
        yield [label, changes.CLEAVAGES[name]]


def _next_change(trials: Trials, settings: SearchSettings) -> Change | None:
    """The best answer to the first question that has a good one."""
    answers = (_best(question(settings), trials, settings) for question in changes.QUESTIONS)
    return next(filter(None, answers), None)


def _best(options: Iterable[Change], trials: Trials, settings: SearchSettings) -> Change | None:
    """The change that gains most for its price, if any repays it."""
    gains = {change: trials.gain(settings, change.of(settings)) for change in options}
    good = [change for change, gain in gains.items() if gain.repays(change.price)]
    return max(good, key=lambda own: gains[own].strength / (1 + own.price.share), default=None)


def _is_promising(digest: Change, likely: Trials, settings: SearchSettings) -> bool:
    """The likely proteins were chosen for their specific peptides, so they understate the gain."""
    share, peptides = digest.price
    return likely.gain(settings, digest.of(settings)).repays(Price(share / 2, peptides // 3))


def _discounted(digest: Change, trials: Trials, settings: SearchSettings, residues: int) -> Change:
    """With the price that it must pay on as many of all the `residues` as the trials get through.

    Those hold all specific peptides, and only some of the others. The share of peptides that are
    alone in their protein estimates the share in proteins not yet seen (Good and Turing's rule).
    """
    gain = trials.gain(settings, digest.of(settings))
    counts = np.bincount(trials.proteins_at(np.unique(gain.before.starts)))
    unseen = np.sum(counts == 1) / max(counts.sum(), 1) * (1 - gain.residues / residues)
    return replace(digest, price=digest.price._replace(share=digest.price.share * (1 - unseen)))


def _confirmed(trials: Trials, given: SearchSettings, adopted: list[Change]) -> dict[Change, Gain]:
    """Those of the changes that the others cannot do without."""
    gains = {}
    for change in adopted:
        others = [other for other in adopted if other is not change]
        gains[change] = trials.gain(changed(given, others), changed(given, adopted))
        if not gains[change].repays(change.price):
            return _confirmed(trials, given, others)
    return gains
