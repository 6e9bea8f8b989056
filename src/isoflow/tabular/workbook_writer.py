"""Excel workbooks that are formatted for reading, keep text as text, and never vary by a byte."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import IO, Any, Literal
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.formatting.rule import Rule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from isoflow.core.files import whole_file

MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_576, 16_384, 32_767  # Excel's own limits
MAX_CELLS = 10_000_000  # of one sheet, which then takes minutes to write
CELLS_PER_BATCH = 100_000
TEXT_FORMAT, FLAG_FORMAT = "@", '"TRUE";;"FALSE"'  # without which LibreOffice may show 1 and 0
MIN_WIDTH, MAX_WIDTH, MARGIN = 8, 40, 4  # in characters
FITTING_FROZEN = 0.9  # the share of a frozen column's cells that fit, so as to leave room to scroll
HEADER_LINES, LINE_POINTS = 3, 15
HEADER_FILL = PatternFill("solid", fgColor="FFE7EBF0")
HIGHLIGHT = DifferentialStyle(fill=PatternFill(bgColor="FFFFE9A8"))
ZIP_EPOCH = datetime(1980, 1, 1)  # stands for every date in the file
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A


@dataclass(frozen=True)
class Sheet:
    """A table with a header. `is_oversized` says whether it is too large to be written."""

    title: str
    rows: pd.DataFrame
    number_formats: Mapping[str, str] = field(default_factory=dict)  # by column, as Excel's codes
    highlight_up_to: Mapping[str, float] = field(default_factory=dict)  # by column
    frozen_columns: int = 1  # that stay in view

    @property
    def is_oversized(self) -> bool:
        rows, columns = self.rows.shape
        return rows >= MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS


def write_workbook(sheets: Iterable[Sheet], path: Path) -> None:
    """Write the sheets row by row, so that the workbook is never in memory."""
    book = Workbook(write_only=True)
    book.properties.creator = "isoflow"
    book.properties.created = book.properties.modified = ZIP_EPOCH
    with whole_file(path) as draft, _UndatedZip(draft, "w", ZIP_DEFLATED) as archive:
        for sheet in sheets:
            page = book.create_sheet(sheet.title)
            _lay_out(page, sheet)
            page.append(_header(page, sheet))
            for row in _body(page, sheet):
                page.append(row)
        ExcelWriter(book, archive).save()


class _UndatedZip(ZipFile):
    """An archive that records neither when nor where its members were written."""

    def open(
        self,
        name: str | ZipInfo,
        mode: Literal["r", "w"] = "r",
        pwd: bytes | None = None,
        *,
        force_zip64: bool = False,
    ) -> IO[bytes]:
        if isinstance(name, ZipInfo):
            name.date_time, name.create_system, name.external_attr = ZIP_EPOCH.timetuple()[:6], 0, 0
        return super().open(name, mode, pwd, force_zip64=force_zip64)


def _lay_out(page: Worksheet, sheet: Sheet) -> None:
    count, width = sheet.rows.shape
    for number, name in enumerate(sheet.rows.columns, 1):
        letter = get_column_letter(number)
        fitting = FITTING_FROZEN if number <= sheet.frozen_columns else 1
        page.column_dimensions[letter].width = _width(name, sheet.rows[name], fitting)
        if count and name in sheet.highlight_up_to:
            test = f"AND(ISNUMBER({letter}2),{letter}2<={sheet.highlight_up_to[name]})"
            cells = f"{letter}2:{letter}{count + 1}"
            page.conditional_formatting.add(
                cells, Rule("expression", formula=[test], dxf=HIGHLIGHT)
            )
    page.row_dimensions[1].height = HEADER_LINES * LINE_POINTS
    page.freeze_panes = f"{get_column_letter(sheet.frozen_columns + 1)}2"
    page.auto_filter.ref = f"A1:{get_column_letter(width)}{count + 1}"


def _width(heading: str, column: pd.Series, fitting: float) -> int:
    """The characters that a column needs for its wrapped heading and this share of its cells."""
    lengths = [MIN_WIDTH, *map(len, heading.split()), len(heading) // (HEADER_LINES - 1)]
    if len(column) and not is_numeric_dtype(column):
        lengths.append(int(column.astype(str).str.len().fillna(0).quantile(fitting)))
    return min(max(lengths), MAX_WIDTH) + MARGIN


def _header(page: Worksheet, sheet: Sheet) -> list[Cell | None]:
    cells = []
    for name, column in sheet.rows.items():
        cell, side = _template(page, TEXT_FORMAT), "right" if is_numeric_dtype(column) else "left"
        cell.font, cell.fill = Font(name="Calibri", size=11, bold=True), HEADER_FILL
        cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(side == "left"))
        cells.append(_filled(cell, name))
    return cells


def _body(page: Worksheet, sheet: Sheet) -> Iterator[list[Cell | None]]:
    """Each column's one cell is filled anew for every row, since styling a cell is slow."""
    templates = []
    for name, kind in sheet.rows.dtypes.items():
        usual = "General" if is_numeric_dtype(kind) else TEXT_FORMAT
        usual = FLAG_FORMAT if is_bool_dtype(kind) else usual
        templates.append(_template(page, sheet.number_formats.get(str(name), usual)))
    step = max(CELLS_PER_BATCH // len(templates), 1)
    for start in range(0, len(sheet.rows), step):
        for row in sheet.rows.iloc[start : start + step].to_numpy(object):
            yield list(map(_filled, templates, row))


def _template(page: Worksheet, number_format: str) -> Cell:
    cell = WriteOnlyCell(page)
    cell.number_format = number_format
    if number_format == TEXT_FORMAT:
        cell.alignment = Alignment("left", indent=1)  # clear of the number before it
    return cell


def _filled(cell: Cell, value: Any) -> Cell | None:
    """The cell with this value, or None for a missing one."""
    if isinstance(value, str):
        cell.value = _storable(value)
        cell.data_type = "s"  # even if it looks like a formula or an error
        return cell if value else None
    if value is None or value is pd.NA or not math.isfinite(value):
        return None
    cell.value = value
    return cell


def _storable(text: str) -> str:
    text = LIKE_AN_ESCAPE.sub("_x005F_", NOT_IN_XML.sub("\ufffd", text))
    units = text.encode("utf-16-le")  # in which Excel counts
    if len(units) <= 2 * MAX_CHARACTERS:
        return text
    return units[: 2 * (MAX_CHARACTERS - 1)].decode("utf-16-le", "ignore") + "…"
