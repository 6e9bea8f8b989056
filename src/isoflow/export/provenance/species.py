"""Species, by their names and their numbers in NCBI's taxonomy."""

from collections import Counter
from typing import NamedTuple, Self

import pyarrow as pa

from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.fasta import Protein
from isoflow.tabular.text import folded

# Below this share of the peptides, a species is more likely a contaminant's or a homologue's.
MIN_SHARE = 0.05
# The taxonomy is too large to ship. Other species come with their number.
COMMON = (
    ("Homo sapiens", "9606", "human"),
    ("Mus musculus", "10090", "mouse"),
    ("Rattus norvegicus", "10116", "rat"),
    ("Bos taurus", "9913", "bovine"),
    ("Sus scrofa", "9823", "pig"),
    ("Gallus gallus", "9031", "chicken"),
    ("Danio rerio", "7955", "zebrafish"),
    ("Drosophila melanogaster", "7227", "D. melanogaster"),
    ("Caenorhabditis elegans", "6239", "C. elegans"),
    ("Arabidopsis thaliana", "3702", "A. thaliana"),
    ("Saccharomyces cerevisiae", "4932", "S. cerevisiae"),
    ("Schizosaccharomyces pombe", "4896", "S. pombe"),
    ("Escherichia coli", "562", "E. coli"),
)
BY_SPELLING = {folded(spelling): names[:2] for names in COMMON for spelling in names}


class Species(NamedTuple):
    name: str
    taxid: str = ""  # empty if it is not known

    @classmethod
    def named(cls, name: str, taxid: str = "") -> Self:
        """With whatever COMMON adds to a name or a number alone."""
        if name and taxid:
            return cls(name, taxid)
        return cls(*BY_SPELLING.get(folded(name or taxid), (name, taxid)))

    @classmethod
    def of(cls, protein: Protein) -> Self:
        """As its header says. The name is empty if it says nothing."""
        return cls.named(protein.species, protein.taxid)

    @property
    def without_strain(self) -> str:
        """UniProt adds the strain in brackets, which makes a name that NCBI does not have."""
        return self.name.partition(" (")[0]


def species_of_peptides(groups: pa.Table, database: Database) -> dict[str, Species]:
    """For the unique peptides of PROTEIN_GROUPS, but not those of contaminants."""
    found: dict[str, Species] = {}
    columns = ["protein", "is_contaminant", "unique_peptides"]
    for group in groups.filter(groups["passes"]).select(columns).to_pylist():
        known = filter(None, map(database.proteins.get, split(group["protein"])))
        named = {species for species in map(Species.of, known) if species.name}
        # A group that several species share speaks for none of them.
        if len(named) < 2 and not group["is_contaminant"]:
            found |= dict.fromkeys(group["unique_peptides"], next(iter(named), Species("")))
    return found


def main_species(counts: Counter[Species]) -> list[Species]:
    """Those that a sample's numbers of peptides bear out, the commonest first.

    There are none unless they account for most peptides, since in a FASTA without species the
    contaminants often have one.
    """
    total = counts.total()
    found = [s for s, count in counts.most_common() if s.name and count >= MIN_SHARE * total]
    return found if 2 * sum(counts[species] for species in found) > total else []
