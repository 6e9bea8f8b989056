"""Quick searches of one sample under many settings, and what one of them gains over another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.review.changes import Price
from isoflow.identify.review.quick_search import BestHits, Limits, Outcome, quick_search
from isoflow.identify.review.sample import Sample
from isoflow.identify.review.search_space import END, joined

FDR = 0.02  # a small sample cannot resolve less
FEWEST_CHANCE_HITS = 0.3  # to be expected above the threshold, however few the targets
TAIL_DECOYS, LEAST_TAIL_SCALE = 12, 1.5
CLEARLY_BETTER = 3.0  # as a difference of scores


@dataclass(frozen=True)
class Identified:
    """What a search has found. Each count is of distinct target peptides, less that of decoys."""

    hits: BestHits

    @cached_property
    def margin(self) -> FloatArray:
        """How far each spectrum's score lies above the threshold.

        An exponential tail is fitted to the best decoys. Counting them would let one decoy move
        the threshold, and that would pass for a gain.
        """
        score, is_decoy = self.hits.score, self.hits.is_decoy
        base, *tail = np.sort(np.r_[np.zeros(TAIL_DECOYS + 1), score[is_decoy]])[-TAIL_DECOYS - 1 :]
        scale = max(np.mean(tail) - base, LEAST_TAIL_SCALE)
        allowed = np.maximum(FDR * np.arange(1, len(score) + 1), FEWEST_CHANCE_HITS)
        needed = base + scale * np.log(TAIL_DECOYS / allowed).clip(0)
        passes = np.sort(np.where(is_decoy, -np.inf, score))[::-1] >= needed
        return np.asarray(score - needed[passes].min(initial=needed[0]))

    def peptides(self, among: BoolArray | bool = True) -> int:
        hits, passes = self.hits, (self.margin >= 0) & among
        found = np.column_stack([hits.is_decoy, hits.start, hits.mass.round(2)])[passes]
        is_decoy = np.unique(found, axis=0)[:, 0]
        return max(int(len(is_decoy) - 2 * is_decoy.sum()), 0)

    @property
    def starts(self) -> IntArray:
        """Those of the targets that pass."""
        return self.hits.start[(self.margin >= 0) & ~self.hits.is_decoy]

    @property
    def strength(self) -> float:
        """The sum of the targets' margins, which tells the right mass from one that is near."""
        return float(self.margin[~self.hits.is_decoy].clip(0).sum())


class Gain(NamedTuple):
    """Two searches of the same proteins."""

    before: Identified
    after: Identified
    residues: int  # that they got through
    is_whole: bool  # whether those were all of the proteins

    @property
    def strength(self) -> float:
        """The ratio of the searches' strengths."""
        return (self.after.strength + 1) / (self.before.strength + 1)

    @property
    def is_new(self) -> BoolArray:
        """Whether a peptide of another mass or place now explains a spectrum clearly better."""
        old, new = self.before.hits, self.after.hits
        is_other = (old.start != new.start) | ~np.isclose(old.mass, new.mass, 1e-6)
        return np.asarray(is_other & (new.score > old.score + CLEARLY_BETTER))

    @property
    def peptides(self) -> tuple[int, int]:
        """Before and after. Those that have proved wrong do not count.

        Such is a deamidated peptide that was taken for the second isotope of its parent.
        """
        return self.before.peptides(~self.is_new), self.after.peptides()

    def repays(self, price: Price) -> bool:
        before, after = self.peptides
        gained = min(after - before, self.after.peptides(self.is_new))
        return gained >= max(price.share * before, price.peptides)


class Trials:
    """Searches of proteins in a given order, each cut short at the limit of its work."""

    def __init__(self, sample: Sample, proteins: Sequence[str], limits: Limits) -> None:
        self.sample, self.limits, self.residues = sample, limits, joined(proteins)
        self._outcomes: dict[tuple[SearchSettings, int], Outcome] = {}

    def search(self, settings: SearchSettings, stop: int | None = None) -> Outcome:
        """Of the peptides that start before the residue `stop`."""
        key = settings, stop or len(self.residues)
        if key not in self._outcomes:
            outcome = quick_search(self.sample, self.residues, settings, key[1], self.limits)
            self._outcomes[key] = self._outcomes[settings, outcome.reached] = outcome
        return self._outcomes[key]

    def gain(self, before: SearchSettings, after: SearchSettings) -> Gain:
        """On as many of the proteins as both searches get through."""
        stop = self.search(after, self.search(before).reached).reached
        old, new = (Identified(self.search(settings, stop).hits) for settings in (before, after))
        return Gain(old, new, stop, is_whole=stop == len(self.residues))

    def proteins_at(self, starts: IntArray) -> IntArray:
        return np.searchsorted(self._ends, starts) - 1

    @cached_property
    def _ends(self) -> IntArray:
        return np.flatnonzero(self.residues == END)
