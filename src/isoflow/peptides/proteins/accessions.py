"""Proteins' names: lists of them, and the marks that decoys and contaminants may have.

Whether a mark means what it seems to is for `conventions` to say.
"""

import re
from collections.abc import Iterable

DECOY_PREFIX = "DECOY_"
ESCAPED_SEMICOLON = "%3B"
# Only ever before the accession: sp|P04618|REV_HV1H2 is a real protein.
_START = r"^(?P<source>\d+::|sp\||tr\|)?"
DECOY_MARK = re.compile(
    rf"{_START}(rev|reverse|reversed|decoy|xxx|random|shuffled)[_:-]+"
    r"|^###(rev|rnd)#*|[_|:.-](reversed|decoy|shuffled)(?=$|[_|:.-])",
    re.I,
)
# Real proteins are named like this too, so it counts only on the copy of a target.
DECOY_HINT = re.compile(r"[_:.-](rev|reverse|random)(?=$|\|)|(?<=\|)(rev|xxx)_", re.I)
CONTAMINANT_MARK = re.compile(
    rf"{_START}((con|cont|contam|contaminant|crap)[_:|-]+|crap\d)|[_:-]contaminant(\||$)", re.I
)
UNIPROT_ACCESSION = re.compile(
    r"(?:^|[|_:])((?:[OPQ]\d[A-Z\d]{3}|[A-NR-Z](?:\d[A-Z][A-Z\d]{2}){1,2})\d(?:-\d+)?)(?:\||$)"
)


def escaped(name: str) -> str:
    """A name that can stand in a list, which semicolons separate."""
    return name.replace(";", ESCAPED_SEMICOLON)


def joined(names: Iterable[str]) -> str:
    """The distinct names as one sorted list, separated by semicolons."""
    return ";".join(sorted(set(names)))


def split(names: str | None) -> list[str]:
    """The names in a list that `joined` made. None is an empty list."""
    return [name for name in (names or "").split(";") if name]


def target_name(name: str) -> str:
    """The name of the protein from which another tool made this decoy."""
    return DECOY_MARK.sub(r"\g<source>", name, count=1)


def accession(name: str) -> str:
    """What a protein shares with its decoy, however engines shorten sp|P02769|ALBU_BOVIN."""
    name = name.removeprefix(DECOY_PREFIX)
    return name.split("|")[1] if name.startswith(("sp|", "tr|")) else name


def plain_accession(name: str) -> str:
    """The accession to look a protein up by: P02769 for P02769|ALBU_BOVIN or CON__P02769 too."""
    found = UNIPROT_ACCESSION.search(name)
    return found[1] if found else accession(name)


def protein_list(names: Iterable[str], is_decoy: bool = False) -> str:
    """A PSM's proteins as one text. A decoy's are those of its target, after DECOY_PREFIX."""
    return joined(DECOY_PREFIX * is_decoy + escaped(name) for name in names)
