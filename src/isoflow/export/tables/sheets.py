"""The sheets of results.xlsx."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

import isoflow
from isoflow.export.tables.columns import ADJUSTED_Q, CHANGE_Q, COLUMNS
from isoflow.export.tables.joined import JoinedTable
from isoflow.stats.p_values import MAX_Q
from isoflow.tabular.workbook_writer import Sheet


def workbook_sheets(
    tables: Sequence[JoinedTable], settings: Mapping[str, Any], notes: Sequence[str]
) -> Iterator[Sheet]:
    """A sheet for each table, then the settings, and the `notes` with the columns' meanings."""
    yield from map(_sheet, tables)
    named = {"isoflow version": isoflow.__version__, **settings}
    values = [str(value).lower() if isinstance(value, bool) else value for value in named.values()]
    yield Sheet("Settings", pd.DataFrame({"setting": list(named), "value": values}, dtype=object))
    used = {kind for table in tables for kind in table.kinds.values()}
    rows = [("Note", note) for note in notes]
    rows += [(name, column.meaning) for name, column in COLUMNS.items() if name in used]
    yield Sheet("Legend", pd.DataFrame(rows, columns=["column", "meaning"]), frozen_columns=0)


def _sheet(table: JoinedTable) -> Sheet:
    """The formatted table or, if that is too large, a note that says where to find it."""
    kinds = table.kinds
    formats = {name: COLUMNS[kind].number_format for name, kind in kinds.items() if kind in COLUMNS}
    sheet = Sheet(
        table.title,
        table.rows,
        {name: code for name, code in formats.items() if code},
        {name: MAX_Q for name, kind in kinds.items() if kind in (CHANGE_Q, ADJUSTED_Q)},
        frozen_columns=1 + (list(kinds.values()).index("gene") if "gene" in kinds.values() else 0),
    )
    if not sheet.is_oversized:
        return sheet
    rows, columns = table.rows.shape
    note = [
        f"This table is left out: {rows:,} rows by {columns:,} columns are too many for a sheet.",
        f"Its data are in {table.sources}.",
    ]
    return Sheet(table.title, pd.DataFrame({"note": note}), frozen_columns=0)
