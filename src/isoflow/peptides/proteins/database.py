"""The proteins of a study: those of its FASTA files and its contaminants."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import ahocorasick
import numpy as np

from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.proteins.accessions import DECOY_MARK
from isoflow.peptides.proteins.conventions import contaminant_names, count_and_name
from isoflow.peptides.proteins.fasta import Protein, read_fasta


@dataclass(frozen=True)
class Composition:
    """How many target proteins a database has, and of what kind."""

    n_proteins: int
    n_contaminants: int
    species: dict[str, int]  # the number of the other proteins whose headers name each


@dataclass(frozen=True)
class Database:
    """The target proteins by name, including the contaminants."""

    proteins: dict[str, Protein] = field(default_factory=dict)
    contaminants: frozenset[str] = frozenset()  # the names in the FASTA of contaminants
    decoys: frozenset[str] = frozenset()  # the names of the files' own, which are left out
    empty: frozenset[str] = frozenset()  # the names of entries without a sequence

    @classmethod
    def read(cls, fasta: Path | Sequence[Path] | None, contaminants: Path | None = None) -> Self:
        """A protein that both name keeps its entry in `fasta`, and is a contaminant."""
        main, added = read_fasta(fasta or ()), read_fasta(contaminants or ())
        proteins = main.targets | {n: p for n, p in added.targets.items() if n not in main.targets}
        left_out = main.decoys | added.decoys, main.empty | added.empty
        return cls(proteins, frozenset(added.targets), *left_out)

    @cached_property
    def named_like_decoys(self) -> "Database":
        """The targets that other tools may take for decoys, such as Rev-GFP."""
        return Database({n: p for n, p in self.proteins.items() if DECOY_MARK.search(n)})

    def marked_contaminants(self, reported: Iterable[str] = ()) -> set[str]:
        """The names that mark a contaminant, among the proteins' and those that results report."""
        return contaminant_names([*self.proteins, *reported])

    def composition(self) -> Composition:
        contaminants = self.contaminants | self.marked_contaminants()
        named = (p.species for name, p in self.proteins.items() if name not in contaminants)
        species = Counter(filter(None, named))
        return Composition(len(self.proteins), len(contaminants), dict(species))

    def warnings(self) -> Iterator[str]:
        """Sentences that count and name what is left out, and what only seems to be a decoy."""
        if self.decoys:
            yield (
                "The FASTA's own decoys are left out, since a search makes its own: "
                f"{count_and_name(self.decoys)}."
            )
        if self.empty:
            yield f"FASTA entries without a sequence are left out: {count_and_name(self.empty)}."
        if kept := self.named_like_decoys.proteins:
            yield (
                "Proteins that are named like decoys are kept as targets, since the rest of the "
                f"FASTA shows no such convention: {count_and_name(kept)}. If they are decoys, "
                "remove them."
            )
        if marked := self.marked_contaminants() - self.contaminants:
            yield (
                "Proteins that the FASTA's names mark as contaminants are left out of "
                f"normalisation and tests: {count_and_name(marked)}."
            )

    def proteins_with(self, sequences: Iterable[str]) -> dict[str, set[str]]:
        """The names of the proteins that hold each sequence anywhere. Give it with L for I."""
        automaton = ahocorasick.Automaton()
        for sequence in sequences:
            automaton.add_word(sequence, sequence)
        automaton.make_automaton()
        found = defaultdict(set)
        for name, protein in self.proteins.items() if len(automaton) else ():
            for _, sequence in automaton.iter(without_isoleucine(protein.sequence)):
                found[sequence].add(name)
        return dict(found)

    def has_spelling(self, sequence: str, names: Iterable[str]) -> bool:
        """Whether one of these proteins holds the sequence with I and L as they are."""
        return any(sequence in self.proteins[n].sequence for n in names if n in self.proteins)

    def coverage(self, name: str, sequences: Collection[str]) -> float:
        """The share of a protein's residues in these sequences. NaN for an unknown protein."""
        if name not in self.proteins:
            return np.nan
        residues = without_isoleucine(self.proteins[name].sequence)
        is_covered = np.zeros(len(residues), bool)
        for sequence in sequences:
            start = -1
            while (start := residues.find(sequence, start + 1)) >= 0:
                is_covered[start : start + len(sequence)] = True
        return float(is_covered.mean())
