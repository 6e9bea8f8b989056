"""What an SDRF cell says."""

from collections.abc import Callable

from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import Row

NAMING_KEYS = ("CN", "PS", "AC", "SP", "CS", "CT")  # of a spiked compound
NO_VALUE = ("", "not available", "not applicable", "anonymized")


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


def properties(cell: str) -> dict[str, str]:
    """The parts of a cell such as CT=mixture;QY=5 fmol."""
    parts = (part.partition("=") for part in cell.split(";"))
    return {key.strip().upper(): value.strip() for key, equals, value in parts if equals}


def term_name(cell: str) -> str:
    """The name of an ontology term, as in NT=Trypsin;AC=MS:1001251, or else the whole cell."""
    return properties(cell).get("NT") or cell
