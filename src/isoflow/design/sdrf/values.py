"""What an SDRF cell says."""

import re
from collections.abc import Callable

from isoflow.tabular.cells import Unreadable
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import Row, TypedTable

NAMING_KEYS = ("CN", "PS", "AC", "SP", "CS", "CT")  # of a spiked compound
NOT_AVAILABLE, NOT_APPLICABLE = "not available", "not applicable"
NO_VALUE = ("", NOT_AVAILABLE, NOT_APPLICABLE, "anonymized")
KINDS = ("characteristics[", "comment[", "factor_value[")

Annotations = dict[str, list[str]]  # a run's cells, by their heading in lower case


def values(row: Row, start: str, read: Callable[[Row, str], str] = Row.label) -> list[str]:
    """The values that a row gives in all columns whose names begin with `start`."""
    cells = (read(row, column) for column in row.cells if column.startswith(start))
    return [cell for cell in cells if folded(cell) not in NO_VALUE]


def one_value(row: Row, column: str) -> str:
    """The value of a column, on which its repeats must agree."""
    first, *others = dict.fromkeys(values(row, column)) or [""]
    if others:
        cause = f"its columns '{column.replace('_', ' ')}' say both '{first}' and '{others[0]}'"
        raise row.error(cause, "Keep one of them")
    return first


def annotations_of(table: TypedTable) -> dict[int, Annotations]:
    """By row, the cells that are filled in under SDRF's kinds of headings, in any sheet."""
    by_row: dict[int, Annotations] = {row.number: {} for row in table.rows}
    for row in table.rows:
        for column, cell in row.cells.items():
            if column.startswith(KINDS) and cell and not isinstance(cell, Unreadable):
                written = table.headings[re.sub(r"(#\d+)+$", "", column)]  # of a repeated one too
                heading = re.sub(r" ?([][]) ?", r"\1", folded(written).replace("_", " "))
                by_row[row.number].setdefault(heading, []).append(row[column])
    return by_row


def properties(cell: str) -> dict[str, str]:
    """The parts of a cell such as CT=mixture;QY=5 fmol."""
    parts = (part.partition("=") for part in cell.split(";"))
    return {key.strip().upper(): value.strip() for key, equals, value in parts if equals}


def term_name(cell: str) -> str:
    """The name of an ontology term, as in NT=Trypsin;AC=MS:1001251, or else the whole cell."""
    return properties(cell).get("NT") or cell
