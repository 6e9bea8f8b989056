"""Protein databases."""

import re
from collections.abc import Iterator
from pathlib import Path

from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN
from isoflow.identify.fdr import are_all_decoys
from isoflow.usertext import decode, lines, read_limited

MAX_MB = 1000
REMEDY = "Give a FASTA file of protein sequences"
RESIDUES = re.compile(r"[A-Za-z*\s-]+")
DECOY_WORD = re.compile(r"[_|:.-](decoy|reversed|shuffled)($|[_|:.-])", re.IGNORECASE)
# Real proteins are named like this too, such as HIV's Rev.
DECOY_HINT = re.compile(r"[_:.-](rev|reverse|random)(?=$|\|)|(?<=\|)(rev|xxx)_", re.IGNORECASE)


def read_targets(path: Path) -> dict[str, str]:
    """Sequences by accession. The file's decoys are left out, since the search makes its own."""
    proteins: dict[str, str] = {}
    for accession, sequence in _entries(path):
        if not sequence or are_all_decoys([accession]) or DECOY_WORD.search(accession):
            continue
        if proteins.setdefault(accession, sequence) != sequence:
            cause = f"two different proteins are named '{accession}'"
            raise FileError(path, cause, "Give each a first word of its own in its header")
    proteins = _without_twin_decoys(proteins)
    if not proteins:
        raise FileError(path, "it has no target proteins", REMEDY)
    residues = sum(map(len, proteins.values()))
    bases = sum(sequence.count(base) for sequence in proteins.values() for base in "ACGTUN")
    if residues > 30 and bases > 0.95 * residues:
        raise FileError(path, "it holds nucleotide sequences", REMEDY)
    return proteins


def _entries(path: Path) -> Iterator[tuple[str, str]]:
    raw = read_limited(path, MAX_MB)
    if raw.startswith((b"PK\x03\x04", b"BZh", b"\xfd7zXZ")):
        raise FileError(path, "it is an archive or document", "Give the FASTA plain or gzipped")
    accession = ""
    parts: list[str] = []
    for number, line in enumerate(map(str.strip, lines(decode(path, raw, any_code_page=True))), 1):
        if line.startswith(">") and line[1:].strip():
            yield accession, _sequence(parts)
            accession, parts = line[1:].split()[0], []
        elif line and not line.startswith((";", "#")):
            if not accession or not RESIDUES.fullmatch(line):
                raise FileError(path, f"line {number} is neither a header nor a sequence", REMEDY)
            parts.append(line)
    if accession and not parts:
        raise FileError(path, f"it is cut off after the header of '{accession}'", COPY_AGAIN)
    yield accession, _sequence(parts)


def _sequence(parts: list[str]) -> str:
    return re.sub(r"[\s-]", "", "".join(parts)).upper().strip("*")


def _without_twin_decoys(proteins: dict[str, str]) -> dict[str, str]:
    """Leave out decoys that only their target gives away: by its name, or its reversed sequence."""
    names = {sequence: name for name, sequence in proteins.items()}

    def is_decoy(name: str, sequence: str) -> bool:
        unmarked = DECOY_HINT.sub("", name)
        mirror = names.get(sequence[::-1], name)
        return (unmarked != name and unmarked in proteins) or (mirror != name and mirror in name)

    return {name: sequence for name, sequence in proteins.items() if not is_decoy(name, sequence)}
