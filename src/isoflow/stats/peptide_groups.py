"""The user's groups of peptides, such as those spiked in and the background."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.peptides.notation import bare_sequence
from isoflow.tabular.header import Layout
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import MAX_SHEET_MB, Row, read_table

UNGROUPED = "ungrouped"
AMBIGUOUS = "ambiguous"
LAYOUTS = [Layout(["group", "peptide"]), Layout(["group", "protein"]), Layout(["group"])]
FLANKED = re.compile(r"[A-Z-]\.(.+)\.[A-Z-]")
PEPTIDE = re.compile(r"([A-Z]|\[[^]]*\]|\([^)]*\)|-)+")


@dataclass(frozen=True)
class PeptideGroups:
    """Groups by peptide and by protein, both in upper case."""

    peptides: dict[str, str] = field(default_factory=dict)
    proteins: dict[str, str] = field(default_factory=dict)

    def group_of(self, peptide: str, proteins: str) -> str:
        """The most specific entry decides: the modified peptide, its sequence, its proteins."""
        for name in (peptide.upper(), bare_sequence(peptide)):
            if name in self.peptides:
                return self.peptides[name]
        # UniProt's sp|P02769|ALBU_BOVIN also answers to its accession and its entry name.
        accessions = proteins.upper().split(";")
        names = (name for protein in accessions for name in (protein, *protein.split("|")))
        groups = {self.proteins[name] for name in names if name in self.proteins}
        return AMBIGUOUS if len(groups) > 1 else next(iter(groups), UNGROUPED)


def read_groups(path: Path) -> PeptideGroups:
    """Read the user's table, which has a column `group`, and `peptide` or `protein`."""
    table = read_table(path, LAYOUTS, MAX_SHEET_MB)
    groups = PeptideGroups()
    kinds = {"peptide": groups.peptides, "protein": groups.proteins}
    if not kinds.keys() & table.columns:
        raise FileError(path, "it has no column 'peptide' or 'protein'", "Add one beside 'group'")
    if not table.rows:
        raise FileError(path, "it has a header but no rows", "Add a row for each member of a group")
    # Of a group's spellings the commonest is used.
    counts = Counter(row.label("group") for row in table.rows)
    spellings = {folded(name): name for name, _ in reversed(counts.most_common())}
    for row in table.rows:
        # In a row with both, the protein only says where the peptide comes from.
        kind = next((kind for kind in kinds if row[kind]), None)
        if kind is None or not row["group"] or row.surplus:
            cause = "it is not one peptide or protein with one group"
            raise row.error(cause, "Complete the row, or remove it")
        group = spellings[folded(row.label("group"))]
        for member in _names(row, kind):
            if (earlier := kinds[kind].setdefault(member, group)) != group:
                cause = f"'{member}' is in the group '{earlier}' already"
                raise row.error(cause, "Keep one of the two rows")
    return groups


def _names(row: Row, kind: str) -> list[str]:
    """The row's members. A name that could never match is refused, not quietly left ungrouped."""
    text = unicodedata.normalize("NFKC", row.label(kind)).upper()
    if kind == "peptide":
        peptide = flanked[1] if (flanked := FLANKED.fullmatch(text)) else text
        if not PEPTIDE.fullmatch(peptide):
            raise row.error(f"{row[kind]!r} is not a peptide", "Write it as the results do")
        return [peptide]
    names = [name.strip() for name in text.removeprefix(">").split(";") if name.strip()]
    if not names or any(re.search(r"[\s,\x00-\x1f]", name) for name in names):
        remedy = "Give the first word of its FASTA header, and put ; between several"
        raise row.error(f"{row[kind]!r} is not a protein's accession", remedy)
    return names
