"""Tables that people type, in whichever way an editor or a spreadsheet saved them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from isoflow.errors import FileError
from isoflow.files import open_input

DELIMITERS = "\t,;"
MAX_TITLE_ROWS = 20
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
SAVE_AS_CSV = "Save it as CSV in UTF-8"


@dataclass(frozen=True)
class Row:
    number: int  # as a spreadsheet shows it
    cells: dict[str, str]
    surplus: list[str]  # text that stands under no heading

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def label(self, column: str) -> str:
        """A name, spelled one way however its accents and spaces were typed. Not for paths."""
        return unicodedata.normalize("NFC", self[column]).replace("\xa0", " ")


@dataclass(frozen=True)
class TypedTable:
    columns: list[str]  # in lower case, with underscores for spaces
    rows: list[Row]
    delimiter: str
    header_row: int

    def number(self, text: str) -> float:
        """Read a number with a decimal point or comma. Raises ValueError with the cause."""
        if not NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            raise ValueError(f"'{text}' is not a plain number")
        # Semicolons come from the locales that write a decimal comma.
        foreign_mark = "." if self.delimiter == ";" else ","
        is_doubtful = foreign_mark in text and MAYBE_THOUSANDS.fullmatch(text)
        if is_doubtful and not self._shows_decimal(foreign_mark):
            raise ValueError(f"'{text}' could mean {value:g} or {1000 * value:g}")
        return value

    def _shows_decimal(self, mark: str) -> bool:
        cells = (cell for row in self.rows for cell in row.cells.values() if mark in cell)
        return any(NUMBER.fullmatch(cell) and not MAYBE_THOUSANDS.fullmatch(cell) for cell in cells)


def read_typed_table(path: Path, required: Collection[str]) -> TypedTable:
    """Read a table whose header, perhaps under a title, names the `required` columns."""
    text = _decode(path)
    delimiter, header_row, columns = _find_header(path, text, required)
    if repeated := sorted({name for name in columns if name and columns.count(name) > 1}):
        raise FileError(path, f"it has two columns named '{repeated[0]}'", "Remove or rename one")
    rows = []
    number = header_row
    try:
        for number, cells in enumerate(_split(text, delimiter, strict=True), start=1):
            if number > header_row and any(cells) and list(map(_heading, cells)) != columns:
                pairs = list(zip(columns + [""] * len(cells), cells, strict=False))
                named = {name: cell for name, cell in pairs if name}
                rows.append(Row(number, named, [c for name, c in pairs if c and not name]))
    except csv.Error as error:
        cause = f"row {number + 1} has a stray or unclosed quotation mark ({error})"
        raise FileError(path, cause, "Remove it or close it") from None
    return TypedTable([name for name in columns if name], rows, delimiter, header_row)


def _decode(path: Path) -> str:
    with open_input(path) as stream:
        raw = stream.read()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError(path, "it is a spreadsheet workbook, not text", SAVE_AS_CSV)
    text = None
    with suppress(UnicodeDecodeError):
        text = raw.decode("utf-16" if raw.startswith(UTF16_MARKS) else "utf-8")
    # Western text has its accented letters one by one; other code pages cannot be told apart.
    if text is None and not re.search(rb"[\x80-\xff]{2}", raw):
        with suppress(UnicodeDecodeError):
            text = raw.decode("cp1252")
    if text is None or "\0" in text:
        raise FileError(path, "it is not text in a known encoding", SAVE_AS_CSV)
    return text.translate(INVISIBLE)


def _split(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline=None)
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict):
        yield [cell.strip() for cell in cells]


def _heading(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", cell).lower())


def _find_header(path: Path, text: str, required: Collection[str]) -> tuple[str, int, list[str]]:
    top = text[: csv.field_size_limit() // 2]
    options = [
        (delimiter, number, list(map(_heading, cells)))
        for delimiter in DELIMITERS
        for number, cells in enumerate(_split(top, delimiter, strict=False), start=1)
        if number <= MAX_TITLE_ROWS and any(cells)
    ]
    if not options:
        raise FileError(path, "it is empty", f"Start it with the header {','.join(required)}")
    best = max(options, key=lambda o: (len(set(required) & set(o[2])), -o[1], len(o[2])))
    if missing := [name for name in required if name not in best[2]]:
        found = ", ".join(best[2])[:200]
        cause = f"its header lacks {', '.join(missing)} (found: {found})"
        raise FileError(path, cause, f"Name the columns {', '.join(required)}")
    return best
