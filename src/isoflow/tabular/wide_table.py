"""Tables with a column of numbers for each sample, which are too large to hold cell by cell."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.core.errors import FileError
from isoflow.tabular.header import Header, Layout, find_header
from isoflow.tabular.text import unguard_formula
from isoflow.tabular.typed_table import MAYBE_THOUSANDS, NUMBER, Row, decimal_marks

MAX_MB = 2000
MAX_CELL_CHARACTERS = 1 << 28  # MaxQuant lists all spectra of a protein in one cell
ROWS_PER_BATCH = 5000
MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "filtered")


class Cells(NamedTuple):
    texts: list[Row]
    numbers: FloatArray  # a row for each of those, with NaN where a cell is empty


@dataclass(frozen=True)
class WideTable:
    """A table whose header has been found, and whose columns are read by their places."""

    path: Path
    header: Header
    headings: list[str]  # as they are written

    @classmethod
    def open(cls, path: Path, layouts: Sequence[Layout]) -> Self:
        header = find_header(path, layouts, MAX_MB)
        cells = next(cells for number, cells in header.source.top() if number == header.row)
        return cls(path, header, list(map(unguard_formula, cells)))

    def place(self, name: str) -> int | None:
        """The index of the column that the table's layout calls `name`, or None."""
        if self.header.names.count(name) > 1:
            raise FileError(self.path, f"it has two columns named '{name}'", "Remove or rename one")
        return self.header.names.index(name) if name in self.header.names else None

    def read(self, texts: Mapping[str, int], numbers: Sequence[int]) -> Cells:
        """Read the columns at these places: `texts` as rows by name, and `numbers` as a matrix."""
        found, batches, rows = list[Row](), [], self._rows(max([*texts.values(), *numbers]))
        usual_limit = csv.field_size_limit(MAX_CELL_CHARACTERS)
        try:
            while batch := list(islice(rows, ROWS_PER_BATCH)):
                for number, cells in batch:
                    by_name = {name: cells[place] for name, place in texts.items()}
                    found.append(Row(number, by_name, [], self.path))
                wanted = [cells[n] for _, cells in batch for n in numbers]
                batches.append(pa.array(wanted, pa.large_string()))
        finally:
            csv.field_size_limit(usual_limit)
        if not found:
            raise FileError(self.path, "it has a header but no rows", "Check that it is whole")
        values, is_bad = _numbers(pa.concat_arrays(batches), self.header.source.delimiter)
        if is_bad.any():
            row, column = divmod(first := int(is_bad.argmax()), len(numbers))
            cell = pa.concat_arrays(batches)[first].as_py()
            fault = "could mean thousands or decimals" * bool(MAYBE_THOUSANDS.fullmatch(cell))
            cause = f"'{cell[:40]}' under '{self.headings[numbers[column]]}' "
            remedy = "Give a number without separators of thousands, or nothing for a missing value"
            raise found[row].error(cause + (fault or "is not a plain number"), remedy)
        return Cells(found, values.reshape(len(found), len(numbers)))

    def _rows(self, last_used: int) -> Iterator[tuple[int, list[str]]]:
        width, is_text = len(self.headings), bool(self.header.source.delimiter)
        for number, cells in self.header.data_rows():
            place = f"{self.path}, row {number}"
            if any(cells[width:]):
                remedy = "Give each column a heading, and put quotes around cells with commas"
                raise FileError(place, f"it has more cells than the header's {width}", remedy)
            if is_text and len(cells) <= last_used:
                cause = f"it has {len(cells)} cells where the header has {width}"
                remedy = "Check that the file is whole, or add the empty cells"
                raise FileError(place, cause, remedy)
            yield number, cells + [""] * (width - len(cells))


def _numbers(cells: pa.Array, delimiter: str) -> tuple[FloatArray, BoolArray]:
    """The values by the rules of `TypedTable.number`, and which cells are unreadable."""

    def match(pattern: str) -> BoolArray:
        plain = pattern.replace("++", "+").replace("*+", "*")  # Arrow's engine never backtracks
        return np.asarray(pc.match_substring_regex(cells, f"^(?:{plain})$"))

    is_number, is_doubtful = match(NUMBER.pattern), match(MAYBE_THOUSANDS.pattern)
    has = {mark: np.asarray(pc.match_substring(cells, mark)) for mark in ".,"}
    shown = {mark for mark, has_mark in has.items() if (has_mark & is_number & ~is_doubtful).any()}
    # A workbook's own numbers have a point, whatever its language.
    for mark in has.keys() - decimal_marks(shown, delimiter or ","):
        is_number = is_number & ~(is_doubtful & has[mark])
    texts = pc.replace_substring(pc.if_else(is_number, cells, None), ",", ".")
    values = np.array(pc.utf8_ltrim(texts, "+").cast(pa.float64()), float)
    is_missing = np.asarray(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING, cells.type)))
    return values, ~(np.isfinite(values) | is_missing)
