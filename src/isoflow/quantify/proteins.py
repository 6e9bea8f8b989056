"""Protein groups by parsimony: few proteins that explain all peptides."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple


class ProteinGroup(NamedTuple):
    name: str  # the proteins that have the very same peptides, separated by semicolons
    peptides: list[str]
    quantified: list[str]


def protein_groups(proteins_of: Mapping[str, str]) -> list[ProteinGroup]:
    """A group is quantified by the peptides that it shares with no other group."""
    peptides_of = defaultdict(set)
    for peptide, proteins in proteins_of.items():
        for protein in filter(None, proteins.split(";")):
            peptides_of[protein].add(peptide)
    alike = defaultdict(list)
    for protein in sorted(peptides_of):
        alike[frozenset(peptides_of[protein])].append(protein)
    chosen = _cover({";".join(names): peptides for peptides, names in alike.items()})

    sharing = Counter(peptide for peptides in chosen.values() for peptide in peptides)
    # An early choice may have become needless through later ones.
    for name, peptides in sorted(chosen.items(), key=lambda item: (len(item[1]), item[0])):
        if all(sharing[peptide] > 1 for peptide in peptides):
            sharing.subtract(chosen.pop(name))
    return [
        ProteinGroup(name, sorted(peptides), sorted(p for p in peptides if sharing[p] == 1))
        for name, peptides in sorted(chosen.items())
    ]


def _cover(groups: Mapping[str, frozenset[str]]) -> dict[str, frozenset[str]]:
    """Take the group with the most unexplained peptides until none is left."""
    queue = [(-len(peptides), -len(peptides), name) for name, peptides in groups.items()]
    heapq.heapify(queue)
    chosen, explained = {}, set[str]()
    while queue:
        promised, size, name = heapq.heappop(queue)
        gain = len(groups[name] - explained)
        if gain == -promised:
            chosen[name] = groups[name]
            explained |= groups[name]
        elif gain:
            heapq.heappush(queue, (-gain, size, name))
    return chosen
