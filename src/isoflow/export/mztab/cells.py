"""Values as mzTab spells them. It has no quoting, so what would break a cell is percent-encoded."""

import math
import re
from urllib.parse import quote

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.peptides.proteins.accessions import ESCAPED_SEMICOLON, split
from isoflow.tabular.text import guard_formula

NULL = "null"
# A spreadsheet would read a leading quotation mark as the start of a quoted cell.
BREAKS_A_CELL = r'[\x00-\x1f\x85\u2028\u2029]|^"'
BREAKS_A_TERM = ',[]|"'


def text(value: str | None, reserved: str = "") -> str:
    """A cell of text. `reserved` are further characters to encode, as they have a meaning in it."""
    if not (value := (value or "").strip()):
        return NULL
    pattern = BREAKS_A_CELL + (f"|[{re.escape(reserved)}]" if reserved else "")
    value = re.sub(pattern, lambda found: quote(found[0], safe=""), value)
    return f"'{value}" if value.lower() == NULL else guard_formula(value)


def number(value: float | None, digits: int = 10) -> str:
    return NULL if value is None or not math.isfinite(value) else f"{value:.{digits}g}"


def numbers(values: FloatArray, digits: int = 10) -> list[str]:
    """A cell for each value, as from `number` but several times quicker."""
    finite = np.where(np.isfinite(values), values, np.nan).tolist()
    return (f"%.{digits}g " * len(finite) % tuple(finite)).replace("nan", NULL).split()


def seconds(minutes: float | None) -> str:
    return number(minutes and 60 * minutes)


def accessions(proteins: str | None) -> list[str]:
    return [text(name.replace(ESCAPED_SEMICOLON, ";"), ",") for name in split(proteins)] or [NULL]


def parameter(accession: str, name: str, value: str = "") -> str:
    """A term of a vocabulary or, without an accession, of our own."""
    name, value = (part and text(part, BREAKS_A_TERM) for part in (name, value))
    return f"[{accession.partition(':')[0]}, {accession}, {name}, {value}]"


def taxon(name: str, taxid: str) -> str:
    return parameter(taxid and f"NCBITaxon:{taxid}", name)


def modification(place: int, accession: str, probability: float | None) -> str:
    if probability is None:
        return f"{place}-{accession}"
    # Never with an exponent, since OpenMS splits the cell at each hyphen.
    return f"{place}[MS, MS:1001876, modification probability, {probability:.4f}]-{accession}"
