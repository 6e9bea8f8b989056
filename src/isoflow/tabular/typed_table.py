"""Tables that people type, in whichever way an editor or a spreadsheet saved them."""

import difflib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.tabular.cells import ScientificNumber, StoredNumber, Unreadable
from isoflow.tabular.header import Aliases, Header, Layout, find_header
from isoflow.tabular.text import unguard_formula

MAX_TABLE_MB = 256
MAX_SHEET_MB = 16  # for tables that people fill in by hand
MAX_CELLS = 40_000_000
NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d++)([eE][+-]?\d++)?")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)")


@dataclass(frozen=True, slots=True)
class Row:
    """A table's row, with its cells as text by column. An absent column reads as empty."""

    number: int  # as a spreadsheet shows it
    cells: dict[str, str]
    surplus: list[str]  # text that stands under no heading
    path: Path = Path()

    def __getitem__(self, column: str) -> str:
        """The cell's text. Raises FileError if a spreadsheet has spoilt it."""
        cell = self.cells.get(column, "")
        if isinstance(cell, Unreadable):
            raise self.error(f"'{column}' {cell.fault}", cell.remedy)
        return unguard_formula(cell)

    def label(self, column: str) -> str:
        """A name, spelled one way however its accents and spaces were typed. Not for paths."""
        cell = self[column]
        if isinstance(cell, ScientificNumber):
            cause = f"'{column}' is the number {float(cell):E}, perhaps not as typed"
            raise self.error(cause, "Format the column as text, and type it again")
        if SPREADSHEET_ERROR.fullmatch(cell):
            raise self.error(f"'{column}' holds the error {cell}", "Correct the cell")
        return unicodedata.normalize("NFC", cell).replace("\xa0", " ")

    def error(self, cause: str, remedy: str) -> FileError:
        return FileError(f"{self.path}, row {self.number}", cause, remedy)


@dataclass(frozen=True)
class TypedTable:
    """A table that a person typed or a tool saved, with every cell as text."""

    columns: list[str]  # in lower case, with underscores for spaces
    rows: list[Row]
    delimiter: str  # empty for a workbook
    header_row: int
    headings: dict[str, str] = field(default_factory=dict)  # each column's, before any alias

    def number(self, text: str) -> float:
        """Read a number with a decimal point or comma. Raises ValueError with the cause."""
        if not NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            raise ValueError(f"'{text}' is not a plain number")
        is_doubtful = MAYBE_THOUSANDS.fullmatch(text) and not isinstance(text, StoredNumber)
        if is_doubtful and text[-4] not in self._decimal_marks:
            raise ValueError(f"'{text}' could mean {value:g} or {1000 * value:g}")
        return value

    def slips(self, known: Collection[str], among: Collection[str] = ()) -> Iterator[str]:
        """A message for each unknown column that looks like a misspelling of an absent one.

        Only the columns `among` are suggested, or by default all that are `known`.
        """
        absent = [name for name in among or known if name not in self.columns]
        for column in self.columns:
            if column not in known:
                meant = difflib.get_close_matches(column, absent, 1, cutoff=0.8)
                meant += [n for n in absent if len(column) > 3 and n.startswith(column)]
                meant += [n for n in absent if column.startswith(n)]
                if meant:
                    yield f"the column '{column}' is unknown, but looks like '{meant[0]}'"

    @cached_property
    def _decimal_marks(self) -> set[str]:
        shown = {
            "," if "," in cell else "."
            for row in self.rows
            for cell in row.cells.values()
            if ("," in cell or "." in cell) and not isinstance(cell, StoredNumber)
            if NUMBER.fullmatch(cell) and not MAYBE_THOUSANDS.fullmatch(cell)
        }
        return decimal_marks(shown, self.delimiter)


def decimal_marks(shown: set[str], delimiter: str) -> set[str]:
    """The decimal marks that a table's plain numbers have `shown`, or else its delimiter's."""
    if delimiter == ",":
        return shown | {"."}
    return shown or {"," if delimiter == ";" else "."}


def read_typed_table(
    path: Path, *layouts: Collection[str], aliases: Aliases | None = None
) -> TypedTable:
    """Read a table whose header, perhaps under a title, has all the columns of one layout."""
    kinds = [Layout(required, aliases=aliases or {}) for required in layouts]
    return read_table(path, kinds, MAX_TABLE_MB)


def read_table(path: Path, layouts: Sequence[Layout], max_mb: int) -> TypedTable:
    """Read a table that has any one of these layouts."""
    header = find_header(path, layouts, max_mb)
    names = _distinct_names(path, header)
    required, optional = header.layout.required, header.layout.optional
    kept = [(i, n) for i, n in enumerate(names) if n]
    # Cells left of the first heading are row numbers or a margin, and no sign of a split cell.
    unnamed = [i for i in range(kept[0][0], len(names)) if not names[i]]
    if optional is not None:
        kept = [(i, name) for i, name in kept if name in required or name in optional]
    rows: list[Row] = []
    for number, cells in header.data_rows():
        cells = cells + [""] * (len(names) - len(cells))
        if len(rows) * (len(kept) + len(unnamed)) > MAX_CELLS:
            cause = f"it has more than {MAX_CELLS:,} cells, the limit for a table"
            raise FileError(path, cause, "Remove the columns or rows that are not needed")
        surplus = [cell for cell in (*(cells[i] for i in unnamed), *cells[len(names) :]) if cell]
        rows.append(Row(number, {name: cells[i] for i, name in kept}, surplus, path))
    headings = {name: header.written[i] for i, name in kept}
    return TypedTable(list(headings), rows, header.source.delimiter, header.row, headings)


def _distinct_names(path: Path, header: Header) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for name in header.names:
        seen[name] += 1
        if name and seen[name] > 1:
            if header.layout.is_single(name):
                raise FileError(path, f"it has two columns named '{name}'", "Remove or rename one")
            name = f"{name}#{seen[name]}"
        names.append(name)
    return names
