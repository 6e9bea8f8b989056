"""Protein databases."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN
from isoflow.peptides.proteins.accessions import DECOY_HINT, are_all_decoys, escaped
from isoflow.tabular.text import decode, lines, read_limited

MAX_MB = 1000
FEW_RESIDUES, NUCLEOTIDE_SHARE = 30, 0.95  # a file above both holds DNA or RNA
REMEDY = "Give a FASTA file of protein sequences"
RESIDUES = re.compile(r"[A-Za-z*\s-]+")
GENE = re.compile(r"(?:\bGN=|\bgene_symbol:|\[gene=|\bGene_Symbol=)([^\s\]]+)")
UNIPROT_FIELDS = re.compile(r"(^|\s)(OS|OX|GN|PE|SV)=.*")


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


def read_targets(path: Path) -> dict[str, str]:
    """The sequences of a FASTA file's target proteins, by name."""
    return {name: protein.sequence for name, protein in read_proteins(path).items()}


def read_proteins(path: Path) -> dict[str, Protein]:
    """A FASTA file's proteins by name, without its decoys, since the search makes its own."""
    proteins: dict[str, Protein] = {}
    for header, sequence in _entries(path):
        name, *rest = header.split() or [""]
        if not sequence or are_all_decoys([name]):
            continue
        protein = proteins.setdefault(escaped(name), Protein(sequence, " ".join(rest)))
        if protein.sequence != sequence:
            cause = f"two different proteins are named '{name}'"
            raise FileError(path, cause, "Give each a first word of its own in its header")
    proteins = _without_twin_decoys(proteins)
    if not proteins:
        raise FileError(path, "it has no target proteins", REMEDY)
    residues = sum(len(protein.sequence) for protein in proteins.values())
    bases = sum(protein.sequence.count(base) for protein in proteins.values() for base in "ACGTUN")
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


def _without_twin_decoys(proteins: dict[str, Protein]) -> dict[str, Protein]:
    """Leave out decoys that only their target gives away: by its name, or its reversed sequence."""
    names = {protein.sequence: name for name, protein in proteins.items()}

    def is_decoy(name: str, sequence: str) -> bool:
        unmarked = DECOY_HINT.sub("", name)
        mirror = names.get(sequence[::-1], name)
        return (unmarked != name and unmarked in proteins) or (mirror != name and mirror in name)

    return {name: entry for name, entry in proteins.items() if not is_decoy(name, entry.sequence)}
