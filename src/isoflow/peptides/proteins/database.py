"""The proteins of a study: those of its FASTA and its contaminants."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import ahocorasick
import numpy as np

from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.proteins.accessions import is_named_contaminant
from isoflow.peptides.proteins.fasta import Protein, read_proteins


@dataclass(frozen=True)
class Database:
    """The target proteins by name, including the contaminants."""

    proteins: dict[str, Protein] = field(default_factory=dict)
    contaminants: frozenset[str] = frozenset()  # the names in the FASTA of contaminants

    @classmethod
    def read(cls, fasta: Path | Sequence[Path] | None, contaminants: Path | None = None) -> Self:
        """A protein that both files name keeps its entry in `fasta`, and is a contaminant."""
        paths = [fasta] if isinstance(fasta, Path) else fasta or ()
        main = {name: protein for path in paths for name, protein in read_proteins(path).items()}
        added = read_proteins(contaminants) if contaminants else {}
        return cls(main | {n: p for n, p in added.items() if n not in main}, frozenset(added))

    def is_contaminant(self, name: str) -> bool:
        return name in self.contaminants or is_named_contaminant(name)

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
