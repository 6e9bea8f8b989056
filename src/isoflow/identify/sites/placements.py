"""All the ways to place a peptide's variable modifications, and each site's probability."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple, Self

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.identify.sites.modifications import (
    RunModifications,
    VariableModification,
    letters_of,
)
from isoflow.peptides.proforma import Peptide

MAX_PLACEMENTS = 20_000  # four phosphates on 25 residues have 12,650
MAX_LOG_ODDS = 50
ODDS_TO_MOVE = 2  # less may come of which ions were expected, with none of them seen


class Site(NamedTuple):
    """A residue or terminus that may carry a modification."""

    modification: VariableModification
    place: int  # 1 for the first residue, so that the termini have 0 and one beyond the length
    is_decoy: bool = False


@dataclass(frozen=True)
class Placements:
    """The candidate sites of one peptide.

    A modification that has more sites than it can fill also gets decoy residues, which cannot carry
    it. How often they win shows how often a wrong site does (Ramsbottom et al., 2022).
    """

    peptide: Peptide
    counts: dict[VariableModification, int]
    sites: list[Site]  # of each modification, those of the reported placement first

    @classmethod
    def of(cls, peptide: Peptide, known: RunModifications, with_unplaced: bool = True) -> Self:
        """There are no sites if the peptide has no variable modification, or no known mass."""
        letters, placed = letters_of(peptide), defaultdict(list)
        for place, pair in enumerate(zip(letters, peptide.shifts, strict=True)):
            if modification := known.variable.get(pair):
                placed[modification].append(place)
        counts = {modification: len(places) for modification, places in placed.items()}
        for shift in peptide.unplaced:
            if not (with_unplaced and (modification := known.of_unplaced(shift))):
                return cls(peptide, {}, [])
            counts[modification] = counts.get(modification, 0) + 1
        sites = []
        for modification, count in counts.items():
            here = placed[modification]
            others = [
                place
                for place, letter in enumerate(letters)
                if letter in modification.residues and place not in here
                if peptide.shifts[place] == modification.replaced
                or (letter, peptide.shifts[place]) in known.variable
            ]
            sites += [Site(modification, place) for place in here + others]
            if len(here + others) > count:
                sites += [
                    Site(modification, place, is_decoy=True)
                    for place, letter in enumerate(letters)
                    if letter == modification.decoy_residue and not peptide.shifts[place]
                ]
        return cls(peptide, counts, [] if math.isnan(peptide.mass) else sites)

    @cached_property
    def is_taken(self) -> BoolArray:
        """A row for each placement and a column for each site. Each has one decoy at most.

        The first row is the reported placement. There is none if they are too many to score.
        """
        choices = []
        for modification, count in self.counts.items():
            numbers = [n for n, site in enumerate(self.sites) if site.modification == modification]
            targets = [n for n in numbers if not self.sites[n].is_decoy]
            if math.comb(len(targets), count) > MAX_PLACEMENTS:
                return np.zeros((0, len(self.sites)), bool)
            rests = list(combinations(targets, count - 1))
            with_decoy = [(n, *rest) for n in numbers if n not in targets for rest in rests]
            choices.append([*combinations(targets, count), *with_decoy])
        if not self.sites or math.prod(map(len, choices)) > MAX_PLACEMENTS:
            return np.zeros((0, len(self.sites)), bool)
        chosen = np.array([sum(parts, ()) for parts in product(*choices)], int)
        chosen = chosen.reshape(-1, sum(self.counts.values()))
        places = np.sort(np.array([site.place for site in self.sites])[chosen])
        chosen = chosen[np.diff(places).all(axis=1) & (self.is_decoy[chosen].sum(axis=1) <= 1)]
        is_taken = np.zeros((len(chosen), len(self.sites)), bool)
        np.put_along_axis(is_taken, chosen, True, axis=1)
        return is_taken

    @cached_property
    def is_decoy(self) -> BoolArray:
        return np.array([site.is_decoy for site in self.sites], bool)

    @cached_property
    def shifts(self) -> FloatArray:
        """A row for each placement, with the peptide's `shifts`."""
        bare = np.array(self.peptide.shifts)
        added = np.zeros((len(self.sites), len(bare)))
        for modification, place, is_decoy in self.sites:
            if not is_decoy:
                bare[place] = modification.replaced
        for number, (modification, place, _) in enumerate(self.sites):
            added[number, place] = modification.shift - modification.replaced
        return np.asarray(bare + self.is_taken @ added)

    def best(self, log_likelihoods: FloatArray) -> int:
        """The likeliest placement without a decoy, or the reported one if it is nearly as good."""
        real = np.where(self.is_taken @ self.is_decoy, -np.inf, log_likelihoods)
        return int(real.argmax()) if real.max() - real[0] >= math.log(ODDS_TO_MOVE) else 0

    def probabilities(self, log_likelihoods: FloatArray) -> FloatArray:
        """Each site's share of the likelihood of the placements without a decoy.

        A decoy has the share that it would get as one more site, and so takes none from the others.
        """
        is_real = ~(self.is_taken @ self.is_decoy)
        log_odds = log_likelihoods - log_likelihoods[is_real].max()
        likelihoods = np.exp(log_odds.clip(max=MAX_LOG_ODDS))
        total = likelihoods[is_real].sum()
        of_targets, of_decoys = (likelihoods * is_real) @ self.is_taken, likelihoods @ self.is_taken
        shares = np.where(self.is_decoy, of_decoys / (of_decoys + total), of_targets / total)
        return np.asarray(shares)

    def spelling(self, placement: int) -> str:
        return str(Peptide(self.peptide.sequence, tuple(self.shifts[placement].tolist())))
