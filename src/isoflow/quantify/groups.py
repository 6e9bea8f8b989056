"""The user's groups of peptides, such as those spiked in and the background."""

from dataclasses import dataclass, field
from pathlib import Path

from isoflow.delimited import read_typed_table
from isoflow.errors import FileError
from isoflow.identify.proforma import bare_sequence

UNGROUPED = "ungrouped"
AMBIGUOUS = "ambiguous"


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
        names = (
            n for protein in proteins.upper().split(";") for n in (protein, *protein.split("|"))
        )
        groups = {self.proteins[name] for name in names if name in self.proteins}
        return AMBIGUOUS if len(groups) > 1 else next(iter(groups), UNGROUPED)


def read_groups(path: Path) -> PeptideGroups:
    table = read_typed_table(path, ["group"])
    groups = PeptideGroups()
    kinds = {"peptide": groups.peptides, "protein": groups.proteins}
    if not kinds.keys() & table.columns:
        raise FileError(path, "it has no column 'peptide' or 'protein'", "Add one beside 'group'")
    spellings: dict[str, str] = {}
    for row in table.rows:
        place = f"{path}, row {row.number}"
        # In a row with both, the protein only says where the peptide comes from.
        kind = next((kind for kind in kinds if row[kind]), None)
        if kind is None or not row["group"] or row.surplus:
            cause = "it is not one peptide or protein with one group"
            raise FileError(place, cause, "Complete the row, or remove it")
        group = spellings.setdefault(row.label("group").lower(), row.label("group"))
        if (earlier := kinds[kind].setdefault(row[kind].upper(), group)) != group:
            cause = f"'{row[kind]}' is in the group '{earlier}' already"
            raise FileError(place, cause, "Keep one of the two rows")
    return groups
