"""Protein databases."""

import re
from pathlib import Path

from isoflow.errors import FileError
from isoflow.files import open_input
from isoflow.identify.fdr import are_all_decoys

REMEDY = "Give a FASTA file of protein sequences"


def read_targets(path: Path) -> dict[str, str]:
    """Sequences by accession. The file's decoys are left out, since the search makes its own."""
    entries: list[tuple[str, list[str]]] = []
    with open_input(path) as stream:
        lines = stream.read().decode("utf-8-sig", errors="replace").splitlines()
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line.startswith(">") and line[1:].strip():
            entries.append((line[1:].split()[0], []))
        elif line and not line.startswith((";", "#")):
            if not entries or not re.fullmatch(r"[A-Za-z*\s-]+", line):
                raise FileError(path, f"line {number} is neither a header nor a sequence", REMEDY)
            entries[-1][1].append(re.sub(r"[\s-]", "", line).upper())

    proteins: dict[str, str] = {}
    for accession, parts in entries:
        sequence = "".join(parts).strip("*")
        if not sequence or are_all_decoys([accession]):
            continue
        if proteins.setdefault(accession, sequence) != sequence:
            cause = f"two different proteins are named '{accession}'"
            raise FileError(path, cause, "Give each a first word of its own in its header")
    if not proteins:
        raise FileError(path, "it has no target proteins", REMEDY)
    if all(len(s) > 30 and set(s) <= set("ACGTUN") for s in proteins.values()):
        raise FileError(path, "it holds nucleotide sequences", REMEDY)
    return proteins
