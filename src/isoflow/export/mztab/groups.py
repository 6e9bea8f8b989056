"""The protein groups that pass, and where their peptides and sites lie in their first proteins."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.export.mztab.cells import NULL, accessions, modification
from isoflow.export.provenance.species import Species
from isoflow.export.provenance.terms import UNIMOD, Term
from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.fasta import Protein
from isoflow.peptides.proteins.positions import start_in

POSITION = ("pre", "post", "start", "end")
SITE_COLUMNS = ["protein", "position", "modification", "probability"]
TERMINUS = "-"
UNKNOWN = Protein("", "")

Place = tuple[str, dict[str, str]]  # a group's accession, and the cells of POSITION


class Groups:
    """Built from the study's PROTEIN_GROUPS and SITES. A group goes by its row in `table`."""

    def __init__(self, groups: pa.Table, sites: pa.Table, database: Database) -> None:
        self.table: pd.DataFrame = groups.filter(groups["passes"]).to_pandas()
        self._leaders = [split(names)[0] for names in self.table["protein"]]
        self._proteins = [database.proteins.get(name, UNKNOWN) for name in self._leaders]
        self._peptides = self.table["peptides"].explode().dropna()  # indexed by their groups
        self._rows_of: dict[str, list[int]] = defaultdict(list)
        for row, peptide in zip(self._peptides.index, self._peptides, strict=True):
            self._rows_of[peptide].append(row)
        self._sites: dict[str, list[str]] = defaultdict(list)
        located = sites.filter(sites["passes"]).select(SITE_COLUMNS).drop_null()
        for site in located.sort_by("position").to_pylist():
            cell = modification(
                site["position"], _accession(site["modification"]), site["probability"]
            )
            self._sites[site["protein"]].append(cell)

    @property
    def without_sequence(self) -> list[str]:
        """The first proteins that no FASTA has."""
        pairs = zip(self._leaders, self._proteins, strict=True)
        return [name for name, protein in pairs if not protein.sequence]

    def species(self, row: int) -> Species:
        return Species.of(self._proteins[row])

    def modifications(self, row: int) -> str:
        """The sites that pass the false localisation rate."""
        return ",".join(self._sites.get(self._leaders[row], ())) or NULL

    def best_scores(self, psms: pd.DataFrame) -> FloatArray:
        """Each group's best among these PSMs, which have `peptide` and `score`."""
        scores = self._peptides.map(psms.groupby("peptide")["score"].max()).astype(float)
        return np.asarray(scores.groupby(level=0).max().reindex(self.table.index), np.float32)

    def places(self, peptide: str) -> list[Place]:
        """One for each of the peptide's groups, or one of nulls if it has none."""
        sequence = bare_sequence(peptide)
        return [
            (accessions(self._leaders[row])[0], _position(self._proteins[row].sequence, sequence))
            for row in self._rows_of.get(peptide, ())
        ] or [(NULL, _position("", sequence))]


def _position(protein: str, sequence: str) -> dict[str, str]:
    if not sequence or not (start := start_in(protein, sequence)):
        return dict.fromkeys(POSITION, NULL)
    end = start + len(sequence) - 1
    flanks = protein[: start - 1][-1:], protein[end : end + 1]
    pre, post = (residue if residue.isalpha() else TERMINUS for residue in flanks)  # a stop too
    return dict(zip(POSITION, (pre, post, str(start), str(end)), strict=True))


def _accession(name: str) -> str:
    """A site's modification is named as in Unimod, or else by its mass."""
    return UNIMOD.get(name) or Term.of(float(name), "").accession
