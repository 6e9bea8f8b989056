"""Finding a table's header: under a title, with any delimiter, on any sheet."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from isoflow.core.errors import FileError
from isoflow.tabular.cells import NumberedRows
from isoflow.tabular.delimited import SeparatedText
from isoflow.tabular.text import decode, read_limited
from isoflow.tabular.workbook_file import is_workbook

if TYPE_CHECKING:
    from isoflow.tabular.workbook import Sheet

MAX_TITLE_ROWS = 50
JOINERS = str.maketrans("", "", "_./")

Aliases = Mapping[str, Sequence[str]]  # by column, patterns for the `letters_of` its heading


@dataclass(frozen=True)
class Layout:
    """A kind of table, known by its columns as `heading` spells them."""

    required: Collection[str]
    optional: Collection[str] | None = None  # if given, all other columns are dropped
    has_repeats: bool = False  # a name's later columns are then name#2, name#3
    aliases: Aliases = field(default_factory=dict)

    def names(self, cells: list[str]) -> list[str]:
        """The cells as headings, where rtApex, RT apex and rt.apex all become our rt_apex."""
        names = [heading(cell) for cell in cells]
        known = (*self.required, *(self.optional or ()))
        absent = {name.translate(JOINERS): name for name in known if name not in names}
        names = [absent.get(name.translate(JOINERS), name) for name in names]
        free = {n: letters_of(name) for n, name in enumerate(names) if name not in self.aliases}
        for column, patterns in self.aliases.items():
            spellings = (re.escape(letters_of(column)), *patterns) if column not in names else ()
            places = (n for pattern in spellings for n in free if re.fullmatch(pattern, free[n]))
            if (place := next(places, None)) is not None:
                names[place] = column
                del free[place]
        return names

    def is_single(self, name: str) -> bool:
        is_used = self.optional is None or name in self.required or name in self.optional
        return is_used and not self.has_repeats


@dataclass(frozen=True)
class Header:
    source: "SeparatedText | Sheet"
    row: int
    names: list[str]
    layout: Layout
    written: list[str]  # as `heading` spells them, before the layout gave any its own name

    @property
    def missing(self) -> list[str]:
        return [name for name in self.layout.required if name not in self.names]

    @property
    def fit(self) -> tuple[bool, int]:
        return not self.missing, len(self.layout.required) - len(self.missing)

    def data_rows(self) -> NumberedRows:
        """The rows below, without empty ones and the repeated headers of joined tables."""
        for number, cells in self.source.below(self.row):
            if not any(cells):
                continue
            pairs = zip(cells, self.written, strict=False)
            # The first letters spare most rows the full test.
            starts_alike = all(cell[:1].lower() == name[:1] for cell, name in pairs)
            if not (starts_alike and self.layout.names(cells) == self.names):
                yield number, cells


def heading(cell: str) -> str:
    """A cell as a column's name: lower case, with underscores for spaces but none by a bracket."""
    words = re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", cell).lower())
    return re.sub(r"_?([][])_?", r"\1", words)


def letters_of(name: str) -> str:
    """A lower-case name with only its letters, digits and plus signs."""
    return re.sub(r"[^a-z0-9+]", "", name)


def find_header(path: Path, layouts: Sequence[Layout], max_mb: int) -> Header:
    """The header of a text file or workbook, which must have all the columns of one layout."""
    raw = read_limited(path, max_mb)
    if is_workbook(raw):
        header = _workbook_header(path, raw, layouts)
    else:
        header = _best(SeparatedText.candidates(path, decode(path, raw)), layouts)
    if header is None:
        remedy = f"Start it with the header {','.join(layouts[0].required)}"
        raise FileError(path, "it is empty, not a table", remedy)
    if header.missing:
        found = ", ".join(name for name in header.names if name.isprintable() and name)[:200]
        cause = f"it lacks the columns {', '.join(header.missing)} (found: {found})"
        remedy = f"Give it a header with {', '.join(header.layout.required)}"
        raise FileError(path, cause, remedy)
    return header


def _workbook_header(path: Path, raw: bytes, layouts: Sequence[Layout]) -> Header | None:
    """The best header on a visible sheet. Only one of those may hold such a table."""
    from isoflow.tabular.workbook import read_sheets

    found = [(s, h) for s in read_sheets(path, raw) if (h := _best([s], layouts))]
    shown = [(sheet, header) for sheet, header in found if not sheet.is_hidden]
    best = max((header for _, header in shown), key=lambda header: header.fit, default=None)
    if best and not best.missing:
        if len(rivals := [f"'{s.name}'" for s, header in shown if header.fit == best.fit]) > 1:
            cause = f"the sheets {' and '.join(rivals)} each hold such a table"
            raise FileError(path, cause, "Hide or delete all but one")
    elif hidden := [sheet.name for sheet, header in found if not header.missing]:
        raise FileError(path, f"its table is on the hidden sheet '{hidden[0]}'", "Unhide it")
    return best


def _best(sources: Sequence["SeparatedText | Sheet"], layouts: Sequence[Layout]) -> Header | None:
    """The header that fits best, and of those the highest."""
    options, perfect = list[Header](), (True, max(len(layout.required) for layout in layouts))
    for rows in islice(zip_longest(*(source.top() for source in sources)), MAX_TITLE_ROWS + 1):
        options += [
            Header(source, row[0], layout.names(row[1]), layout, list(map(heading, row[1])))
            for source, row in zip(sources, rows, strict=True)
            if row and any(row[1])
            for layout in layouts
        ]
        if any(header.fit == perfect for header in options):
            break
    return max(options, key=lambda h: (h.fit, -h.row, len(h.names)), default=None)
