"""Splitting the lists of proteins in a rescoring tool's table, which does not name its separator.

Percolator and mokapot pass on the engine's tabs or semicolons, Crux asks Percolator for commas,
and mokapot may put colons for tabs. Names may hold any of these, so the whole file has to tell.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial

from isoflow.peptides.proteins.accessions import CONTAMINANT_MARK, DECOY_MARK, UNIPROT_ACCESSION

Splitter = Callable[[str], Iterable[str]]

# Where a space follows, they are punctuation in a FASTA header's description.
CERTAIN = (r"\t", r";(?!\s)")
DOUBTFUL = (r"(?<!:):(?![:\s])", r",(?!\s)")
DATABASE_NAME = re.compile(rf"^\w+\|[^|]+\||{UNIPROT_ACCESSION.pattern}")


def splitter_for(cells: Iterable[str]) -> Splitter:
    """What splits each of a file's lists of proteins into names."""
    distinct = set(cells)
    for separator in CERTAIN:
        if any(re.search(separator, cell) for cell in distinct):
            return re.compile(separator).split
    for separator in DOUBTFUL:
        split = partial(_split_between_names, separator)
        if any(_are_proteins(list(split(cell)), distinct) for cell in distinct):
            return split
    return lambda cell: [cell]


def _split_between_names(separator: str, cell: str) -> Iterator[str]:
    """The colon of a mark, as in DECOY:P1, belongs to the name."""
    start = 0
    for found in re.finditer(separator, cell):
        before = cell[start : found.end()]
        if not (DECOY_MARK.fullmatch(before) or CONTAMINANT_MARK.fullmatch(before)):
            yield cell[start : found.start()]
            start = found.end()
    yield cell[start:]


def _are_proteins(parts: list[str], cells: Collection[str]) -> bool:
    """Whether these are several names, and not pieces of one such as ENSP01:p.A12T."""
    if len(parts) < 2:
        return False
    if all(part in cells or DATABASE_NAME.search(part) for part in parts):
        return True
    stem, *others = {re.sub(r"\d+", "0", part) for part in parts}  # as in ENSP01:ENSP02
    return not others and "0" in stem and stem != "0"
