"""The other names by which people know a protein, such as P02769 for sp|P02769|ALBU_BOVIN."""

import re
from collections.abc import Sequence

from isoflow.peptides.proteins.accessions import CONTAMINANT_MARK, accession, escaped, joined, split

DATABASES = {"sp", "tr", "gi", "ref", "gb", "emb", "dbj", "pdb", "pir", "lcl", "gnl"}
# An isoform's or a version's number, or the species of an entry name.
QUALIFIER = re.compile(r"[-.]\d+$|_(?=\d?[A-Z])[A-Z\d]{3,5}$")


def short_name(name: str) -> str:
    """The last field of a protein's name, which in UniProt's is the entry name."""
    return (_fields(name) or [name])[-1]


def aliases(group: str, genes: str) -> set[str]:
    """A group's name, its genes, and its proteins' names: whole, unmarked, and field by field."""
    names = {form for name in split(group) for form in (name, _unmarked(name))}
    return {group, *split(genes), *names, *(field for name in names for field in _fields(name))}


def unqualified(group: str) -> set[str]:
    """Its fields without their qualifiers: P02769 for P02769-2, and ALBU for ALBU_BOVIN."""
    fields = (field for name in split(group) for field in _fields(_unmarked(name)))
    return {QUALIFIER.sub("", field) for field in fields}


def groups_named(wanted: str, groups: Sequence[str], genes: Sequence[str]) -> list[int]:
    """The places of the groups that `wanted` names most exactly.

    A group's whole name comes first, then an alias, then one in another case, and last an
    unqualified name. So P02769 means an isoform only if the canonical protein is absent.
    """
    text = wanted.strip().removeprefix(">")
    spellings = {text, escaped(text), joined(split(text))}
    exact = list(map(aliases, groups, genes))
    stages = [
        (spellings, [{group} for group in groups]),
        (spellings, exact),
        (_folded(spellings), map(_folded, exact)),
        (_folded({accession(text), text.partition("|")[0]}), map(_folded, exact)),
        (_folded(spellings), map(_folded, map(unqualified, groups))),
    ]
    found = ([n for n, names in enumerate(known) if names & given] for given, known in stages)
    return next(filter(None, found), [])


def _fields(name: str) -> list[str]:
    return [field for field in name.split("|") if field and field not in DATABASES]


def _unmarked(name: str) -> str:
    return CONTAMINANT_MARK.sub(r"\g<source>", name, count=1)


def _folded(names: set[str]) -> set[str]:
    return {name.casefold() for name in names}
