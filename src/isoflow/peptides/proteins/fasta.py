"""Protein databases."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN
from isoflow.peptides.proteins.accessions import escaped
from isoflow.peptides.proteins.conventions import decoy_entries
from isoflow.tabular.text import decode, lines, read_limited

MAX_MB = 1000
FEW_RESIDUES, NUCLEOTIDE_SHARE = 30, 0.95  # a file above both holds DNA or RNA
NO_TARGETS = "it has no target proteins"
REMEDY = "Give a FASTA file of protein sequences"
RESIDUES = re.compile(r"[A-Za-z*\s-]+")
GENE = re.compile(r"(?:\bGN=|\bgene_symbol:|\[gene=|\bGene_Symbol=)([^\s\]]+)")
UNIPROT_FIELDS = re.compile(r"(^|\s)(OS|OX|GN|PE|SV)=.*")
# UniProtKB's OS= and UniRef's Tax=, and then NCBI's [organism=…] and its closing [Genus species].
SPECIES = (
    re.compile(r"\b(?:OS|Tax)=(.+?)(?=\s+\w+=|$)"),
    re.compile(r"\[organism=([^\]]+)\]"),
    re.compile(r"\[([A-Z][a-z]+ [a-z][^\[\]]*)\]$"),
)
TAXID = re.compile(r"\b(?:OX|TaxID)=(\d+)")


class Protein(NamedTuple):
    sequence: str
    header: str  # what follows the name

    @property
    def gene(self) -> str:
        """The gene's name in a UniProt, Ensembl or NCBI header, or else an empty text."""
        return found[1] if (found := GENE.search(self.header)) else ""

    @property
    def description(self) -> str:
        return UNIPROT_FIELDS.sub("", self.header)

    @property
    def species(self) -> str:
        return next((found[1] for pattern in SPECIES if (found := pattern.search(self.header))), "")

    @property
    def taxid(self) -> str:
        """The species' number in NCBI's taxonomy, or else an empty text."""
        return found[1] if (found := TAXID.search(self.header)) else ""


class Fasta(NamedTuple):
    """What one or several FASTA files hold."""

    targets: dict[str, Protein]  # by name
    decoys: frozenset[str]  # left out, since the search makes its own
    empty: frozenset[str]  # left out, since they have no sequence


def read_targets(paths: Path | Sequence[Path]) -> dict[str, str]:
    """The sequences of the target proteins in FASTA files, by name."""
    return {name: protein.sequence for name, protein in read_fasta(paths).targets.items()}


def read_fasta(paths: Path | Sequence[Path]) -> Fasta:
    """Read FASTA files as one database. A protein that several hold keeps its first header."""
    files = {path: _proteins(path) for path in ([paths] if isinstance(paths, Path) else paths)}
    entries = [{(name, p.sequence) for name, p in file if p.sequence} for file in files.values()]
    # A file may have decoys while the others have none, or hold only the decoys of another.
    scopes = [*entries, set().union(*entries)] if len(files) > 1 else entries
    decoys = set().union(*map(decoy_entries, scopes))
    targets: dict[str, Protein] = {}
    sources: dict[str, Path] = {}
    for path, proteins in files.items():
        for name, protein in proteins:
            if protein.sequence and (name, protein.sequence) not in decoys:
                source = sources.setdefault(name, path)
                if targets.setdefault(name, protein).sequence != protein.sequence:
                    where = f", here and in {source}" * (source != path)
                    cause = f"two different proteins are named '{name}'{where}"
                    raise FileError(path, cause, "Give each a first word of its own in its header")
    if files and not targets:
        raise FileError(next(iter(files)), NO_TARGETS, REMEDY)
    empty = {name for file in files.values() for name, protein in file if not protein.sequence}
    return Fasta(targets, frozenset(name for name, _ in decoys), frozenset(empty - set(targets)))


def _proteins(path: Path) -> list[tuple[str, Protein]]:
    """All entries of a file with their names, which may repeat."""
    headed = ((header.split(), sequence) for header, sequence in _entries(path) if header)
    proteins = [(escaped(name), Protein(text, " ".join(rest))) for (name, *rest), text in headed]
    residues = sum(len(protein.sequence) for _, protein in proteins)
    if not residues:
        raise FileError(path, NO_TARGETS, REMEDY)
    bases = sum(protein.sequence.count(base) for _, protein in proteins for base in "ACGTUN")
    if residues > FEW_RESIDUES and bases > NUCLEOTIDE_SHARE * residues:
        raise FileError(path, "it holds nucleotide sequences", REMEDY)
    return proteins


def _entries(path: Path) -> Iterator[tuple[str, str]]:
    raw = read_limited(path, MAX_MB)
    if raw.startswith((b"PK\x03\x04", b"BZh", b"\xfd7zXZ")):
        raise FileError(path, "it is an archive or document", "Give the FASTA plain or gzipped")
    header = ""
    parts: list[str] = []
    for number, line in enumerate(map(str.strip, lines(decode(path, raw, any_code_page=True))), 1):
        if line.startswith(">") and line[1:].strip():
            yield header, _sequence(parts)
            header, parts = line[1:], []
        elif line and not line.startswith((";", "#")):
            if not header or not RESIDUES.fullmatch(line):
                raise FileError(path, f"line {number} is neither a header nor a sequence", REMEDY)
            parts.append(line)
    if header and not parts:
        cause = f"it is cut off after the header of '{header.split()[0]}'"
        raise FileError(path, cause, COPY_AGAIN)
    yield header, _sequence(parts)


def _sequence(parts: list[str]) -> str:
    return re.sub(r"[\s-]", "", "".join(parts)).upper().strip("*")
