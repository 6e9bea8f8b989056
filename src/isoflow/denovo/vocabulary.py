"""The residues that a de novo candidate may have."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.errors import IsoflowError
from isoflow.peptides.masses import LETTERS, RESIDUE_MASSES, WATER
from isoflow.peptides.modification_sites import Modification, require_masses
from isoflow.peptides.modifications import SHIFTS
from isoflow.peptides.notation import parse_peptide
from isoflow.peptides.proforma import Peptide, proforma, without_isoleucine
from isoflow.peptides.residues import Residues

N_TERM, C_TERM = "N-term", "C-term"
SAME_MASS = 0.002
LIGHTEST_RESIDUE = 50.0
MOST_RESIDUES = 32
# A run's identifications show a fixed modification by having it nearly everywhere.
FIXED_SHARE, FIXED_COUNT = 0.9, 5


class Residue(NamedTuple):
    letter: str
    shift: float = 0.0
    is_variable: bool = False

    @property
    def mass(self) -> float:
        return float(RESIDUE_MASSES[self.letter]) + self.shift


@dataclass(frozen=True)
class Vocabulary:
    """Mass shifts in Da by site, a letter or a terminus. A token is an index of `residues`."""

    fixed: tuple[tuple[str, float], ...] = (("C", SHIFTS["Carbamidomethyl"]),)
    variable: tuple[tuple[str, float], ...] = (("M", SHIFTS["Oxidation"]),)

    def __post_init__(self) -> None:
        if len(self.residues) > MOST_RESIDUES:
            most = MOST_RESIDUES - len(LETTERS)
            raise IsoflowError(f"De novo sequencing takes {most} variable sites. Name fewer.")
        if self.masses.min() < LIGHTEST_RESIDUE:
            cause = f"A modification leaves a residue of under {LIGHTEST_RESIDUE:.0f} Da"
            raise IsoflowError(f"{cause}. Check its mass and sign.")

    @classmethod
    def of(cls, fixed: Sequence[Modification], variable: Sequence[Modification]) -> Self:
        """The vocabulary of these modifications, without those that `is_supported` refuses."""
        require_masses([*fixed, *variable])
        return cls(_site_shifts(fixed, is_fixed=True), _site_shifts(variable, is_fixed=False))

    def with_fixed(self, shifts: dict[str, float]) -> Self:
        fixed = {site: shift for site, shift in (dict(self.fixed) | shifts).items() if shift}
        return replace(self, fixed=tuple(sorted(fixed.items())))

    def with_label(self, shift: float) -> Self:
        """With an isobaric label of `shift` Da fixed on every amine: the N-terminus and K."""
        return self.with_fixed({N_TERM: shift, "K": shift})

    def fitted_to(self, peptides: Iterable[str]) -> Self:
        """With the fixed modifications that these identified peptides show."""
        seen: dict[str, Counter[float]] = defaultdict(Counter)
        for peptide in peptides:
            if parsed := _parsed(peptide):
                sites = [N_TERM, *without_isoleucine(parsed.sequence), C_TERM]
                for site, shift in zip(sites, parsed.shifts, strict=True):
                    seen[site][shift] += 1
        fixed = {}
        for site, counts in seen.items():
            shift, count = counts.most_common(1)[0]
            is_variable = any(s == site and abs(shift - m) <= SAME_MASS for s, m in self.variable)
            if count >= max(FIXED_COUNT, FIXED_SHARE * counts.total()) and not is_variable:
                fixed[site] = shift
        return self.with_fixed(fixed)

    @cached_property
    def residues(self) -> tuple[Residue, ...]:
        """LETTERS in their order, and then each variable one that has a mass of its own."""
        residues = [Residue(letter, self.shift_of(letter)) for letter in LETTERS]
        for letter, shift in self.variable:
            residue = Residue(letter, shift, is_variable=True)
            if all(abs(residue.mass - other.mass) > SAME_MASS for other in residues):
                residues.append(residue)
        return tuple(residues)

    @cached_property
    def masses(self) -> FloatArray:
        return np.array([residue.mass for residue in self.residues])

    @cached_property
    def embedding_ids(self) -> IntArray:
        """For each token, its letter's position, and whether it is a variable modification."""
        return np.array([(LETTERS.index(r.letter), r.is_variable) for r in self.residues])

    def shift_of(self, site: str) -> float:
        return dict(self.fixed).get(site, 0.0)

    def to_proforma(self, tokens: Iterable[int | str]) -> str:
        """The peptide in ProForma. Text among the tokens is written as it is."""
        residues = (Residue(t) if isinstance(t, str) else self.residues[t] for t in tokens)
        letters, shifts, _ = zip(*residues, strict=True)
        return proforma(letters, shifts, self.shift_of(N_TERM), self.shift_of(C_TERM))

    def __str__(self) -> str:
        fixed, variable = (
            ", ".join(f"{site} {shift:+.4f}" for site, shift in shifts) or "none"
            for shifts in (self.fixed, self.variable)
        )
        return f"fixed: {fixed}; variable: {variable}"

    def peptide_mass(self, residues: FloatArray) -> float:
        return float(residues.sum() + WATER + self.shift_of(N_TERM) + self.shift_of(C_TERM))

    def residue_masses(self, peptide: str) -> FloatArray | None:
        """Masses in Da, with unfixed terminal shifts on the end residues. None if unknown."""
        if not _parsed(peptide):
            return None
        masses = Residues.of([peptide]).masses
        masses[0] -= self.shift_of(N_TERM)
        masses[-1] -= self.shift_of(C_TERM)
        return masses

    def tokens_of(self, masses: FloatArray) -> IntArray | None:
        errors = abs(masses[:, None] - self.masses)
        return errors.argmin(axis=1) if errors.min(axis=1).max() <= SAME_MASS else None


def is_supported(modification: Modification, is_fixed: bool) -> bool:
    """Whether the sequencer can look for it. A terminal one must be fixed on every peptide."""
    is_plain = not modification.residues and not modification.of_protein
    return not modification.terminus or (is_fixed and is_plain)


def _site_shifts(given: Sequence[Modification], is_fixed: bool) -> tuple[tuple[str, float], ...]:
    supported = [m for m in given if is_supported(m, is_fixed)]
    return tuple(sorted({("L" if m.site == "I" else m.site, m.mass) for m in supported}))


def _parsed(text: str) -> Peptide | None:
    """Only a peptide whose every residue has a known mass."""
    peptide = parse_peptide(text)
    return peptide if peptide and peptide.mass > 0 and not peptide.unplaced else None
