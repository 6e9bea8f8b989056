"""Protein groups by parsimony: few proteins that explain all peptides."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from isoflow.peptides.proteins.accessions import joined, split


def protein_groups(
    proteins_of: Mapping[int, Collection[str]], weak: Collection[int] = ()
) -> dict[str, set[int]]:
    """The peptides of each group, whose name lists the proteins that have the very same ones.

    `weak` peptides cannot split or found a group while a group of the others explains them.
    """
    groups = _minimal_groups({p: names for p, names in proteins_of.items() if p not in weak})
    group_of = {name: group for group in groups for name in split(group)}
    unexplained = {}
    for peptide in weak:
        owners = [group_of[name] for name in proteins_of[peptide] if name in group_of]
        for owner in owners:
            groups[owner].add(peptide)
        if not owners:
            unexplained[peptide] = proteins_of[peptide]
    return dict(sorted((groups | _minimal_groups(unexplained)).items()))


def _minimal_groups(proteins_of: Mapping[int, Collection[str]]) -> dict[str, set[int]]:
    peptides_of = defaultdict(set)
    for peptide, proteins in proteins_of.items():
        for protein in proteins:
            peptides_of[protein].add(peptide)
    alike = defaultdict(list)
    for protein, ids in peptides_of.items():
        alike[frozenset(ids)].append(protein)
    chosen = _cover({joined(names): peptides for peptides, names in alike.items()})

    sharing = Counter(peptide for peptides in chosen.values() for peptide in peptides)
    # An early choice may have become needless through later ones.
    for name, peptides in sorted(chosen.items(), key=lambda item: (len(item[1]), item[0])):
        if all(sharing[peptide] > 1 for peptide in peptides):
            sharing.subtract(chosen.pop(name))
    return {name: set(peptides) for name, peptides in chosen.items()}


def _cover(groups: Mapping[str, frozenset[int]]) -> dict[str, frozenset[int]]:
    """Take the group with the most unexplained peptides until none is left."""
    queue = [(-len(peptides), -len(peptides), name) for name, peptides in groups.items()]
    heapq.heapify(queue)
    chosen, explained = {}, set[int]()
    while queue:
        promised, size, name = heapq.heappop(queue)
        gain = len(groups[name] - explained)
        if gain == -promised:
            chosen[name] = groups[name]
            explained |= groups[name]
        elif gain:
            heapq.heappush(queue, (-gain, size, name))
    return chosen
