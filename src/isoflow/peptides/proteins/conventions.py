"""Which marks in proteins' names mean a decoy or a contaminant.

One name cannot tell, since Rev-GFP and Con-A are real proteins. A tool marks all its decoys alike,
so a mark counts only where the other names, and the sequences if there are any, bear it out.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.proteins.accessions import (
    CONTAMINANT_MARK,
    DECOY_HINT,
    DECOY_MARK,
    target_name,
)

MANY_DECOYS = 10  # in a FASTA; fewer must be a third of its targets
MANY_UNPAIRED = 100  # that look like none of the targets, and are as many as those
MANY_NAMES = 5  # that chance would not give one mark
MAX_CONTAMINANTS = 1000  # the common lists have a few hundred
PRESENT_PEPTIDES = 3  # which a decoy seldom has, where decoys are few
NAMES_SHOWN = 3

PLAINLY_DECOY = re.compile(r"DECOY|(?i:_decoy|decoy_|reversed|###|^rev__)")
TOOLS_DECOY = re.compile(r"rev_|(REV|XXX|Reverse|REVERSE|Random|RANDOM)_|(?i:.*shuffled.*)")
PLAINLY_CONTAMINANT = re.compile(r"(?i:^con__|contam)|cRAP|CRAP_")
UNIPROT = re.compile(r"\b(sp|tr)\||^([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})\b")

Entry = tuple[str, str]  # a name and a sequence


class Mention(NamedTuple):
    """A row of another tool's results."""

    peptide: str
    proteins: Sequence[str]
    is_decoy: bool = False  # as the file itself says


class NamedDecoys(NamedTuple):
    """The names in a file of results that have a decoy's mark, by what they are taken for."""

    sure: set[str]
    presumed: set[str]  # decoys by their spelling alone
    targets: set[str]

    @property
    def decoys(self) -> set[str]:
        return self.sure | self.presumed

    def warnings(self) -> Iterator[str]:
        if self.presumed:
            yield (
                "Proteins are taken for decoys by their names alone: "
                f"{count_and_name(self.presumed)}. They are left out, unless the study has a "
                "FASTA with them among its targets."
            )
        if self.targets:
            yield (
                "Proteins that are named like decoys are kept as targets, since the rest of the "
                f"file shows no such convention: {count_and_name(self.targets)}."
            )


class _Marked(NamedTuple):
    mark: str  # as it is spelt
    target: str  # the name without it
    is_hint: bool = False  # whether the mark is of a kind that real proteins often have


def decoy_entries(entries: Collection[Entry]) -> set[Entry]:
    """The entries of a FASTA that are its decoys.

    A mark is the FASTA's convention if many entries have it, and most of them are a copy of a
    target. Decoys that copy none must be as many as the targets, or plainly be called decoys.
    """
    by_mark: dict[tuple[str, bool], dict[Entry, str]] = defaultdict(dict)
    targets: dict[str, str] = {}
    names = {sequence: name for name, sequence in entries}
    for name, sequence in entries:
        if found := _decoy_mark(name) or _decoy_hint(name, names.get(sequence[::-1], name)):
            by_mark[found.mark, found.is_hint][name, sequence] = found.target
        else:
            targets[name] = sequence
    copied = {target for marked in by_mark.values() for target in marked.values()}
    decoys: set[Entry] = set()
    for (mark, is_hint), marked in by_mark.items():
        copies, enough = _copies(marked, targets), min(MANY_DECOYS, len(targets) / 3)
        is_paired = bool(copies) and len(copies) >= max(enough, len(marked) / 2)
        is_as_many = len(marked) >= MANY_UNPAIRED and 0.9 <= len(targets) / len(marked) <= 1.1
        is_plain = len(marked) >= enough and PLAINLY_DECOY.search(mark)
        if is_paired or is_as_many or is_plain:
            # What has a decoy of its own, and is no copy itself, is a target.
            decoys |= copies | {entry for entry in marked if not (is_hint or entry[0] in copied)}
    return decoys


def decoy_names(mentions: Collection[Mention]) -> NamedDecoys:
    """The names of decoys in a file of results, where there are no sequences to go by.

    A mark is the file's convention if only its declared decoys have it, or if hits scatter over
    many proteins with it. A filtered file may keep too few decoys to show that. There the usual
    marks of search tools count, except on a protein that is evidently present.
    """
    names = {name for mention in mentions for name in mention.proteins}
    marked = {name: parts for name in names if (parts := _decoy_mark(name))}
    declared: set[str] = set()
    peptides: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for peptide, proteins, is_decoy in mentions:
        if is_decoy:
            declared.update(marked[name].mark for name in proteins if name in marked)
        elif proteins and all(name in marked for name in proteins):
            peptides[marked[min(proteins)].mark][min(proteins)].add(peptide)
    marks = (declared - set(peptides)) | {m for m in peptides if len(peptides[m]) >= MANY_NAMES}
    is_settled = bool(marks) or any(mention.is_decoy for mention in mentions)
    found = NamedDecoys(set(), set(), set())
    for name, (mark, target, _) in marked.items():
        is_present = len(peptides[mark][name]) >= PRESENT_PEPTIDES and target not in names
        if mark in marks or PLAINLY_DECOY.search(mark) or UNIPROT.search(target):
            found.sure.add(name)
        elif TOOLS_DECOY.fullmatch(mark) and not (is_settled or is_present):
            found.presumed.add(name)
        else:
            found.targets.add(name)
    return found


def contaminant_names(names: Iterable[str]) -> set[str]:
    """Those of a FASTA's or a file's names that mark a contaminant.

    A mark such as CON__ is plain, and so is any before a UniProt accession. Others must be on a
    list of proteins, which is not all that there are.
    """
    names = set(names)
    by_mark: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if found := CONTAMINANT_MARK.search(name):
            by_mark[_spelling(found)][name] = name[found.end() :]
    contaminants = set()
    for mark, marked in by_mark.items():
        is_list = MANY_NAMES <= len(marked) < min(MAX_CONTAMINANTS, len(names))
        is_sure = is_list or PLAINLY_CONTAMINANT.search(mark)
        contaminants |= {name for name, rest in marked.items() if is_sure or UNIPROT.search(rest)}
    return contaminants


def count_and_name(names: Collection[str]) -> str:
    """Such as '12 (A, B, C and others)'."""
    shown = ", ".join(sorted(names)[:NAMES_SHOWN])
    return f"{len(names):,} ({shown}{' and others' * (len(names) > NAMES_SHOWN)})"


def _decoy_mark(name: str) -> _Marked | None:
    found = DECOY_MARK.search(name)
    return _Marked(_spelling(found), target_name(name)) if found else None


def _decoy_hint(name: str, mirror: str) -> _Marked | None:
    """`mirror` names the entry with the reversed sequence, to whose name any mark may be added."""
    if found := DECOY_HINT.search(name):
        return _Marked(found[0], DECOY_HINT.sub("", name), is_hint=True)
    if mirror != name and mirror in name:
        return _Marked(name.replace(mirror, ""), mirror, is_hint=True)
    return None


def _spelling(found: re.Match[str]) -> str:
    """A mark without the sp| before it, or the number of cRAP001."""
    return found[0].removeprefix(found["source"] or "").rstrip("0123456789")


def _copies(marked: dict[Entry, str], targets: dict[str, str]) -> set[Entry]:
    """The entries with the name and length of a target, or else with the residues of one."""
    named = {entry for entry, name in marked.items() if len(targets.get(name, "")) == len(entry[1])}
    others = marked.keys() - named
    lengths = {len(sequence) for _, sequence in others}
    known = {_composition(sequence) for sequence in targets.values() if len(sequence) in lengths}
    return named | {entry for entry in others if _composition(entry[1]) in known}


def _composition(sequence: str) -> int:
    """A number that is equal for sequences with the same residues in any order."""
    residues = np.frombuffer(without_isoleucine(sequence).encode(), np.uint8)
    return hash(np.bincount(residues).tobytes())
