"""Unimod (Creasy and Cottrell, 2004), from the extract beside this file."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).with_name("unimod.tsv")


class Record(NamedTuple):
    accession: str  # as in UNIMOD:35
    name: str
    shift: float
    sites: str  # residues, and n or c for a terminus


@cache
def records() -> dict[str, Record]:
    """Unimod's modifications by name, in the order of their accessions."""
    lines = TABLE.read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {
        name: Record(f"UNIMOD:{number}", name, float(shift), sites)
        for number, name, shift, sites in rows
    }
