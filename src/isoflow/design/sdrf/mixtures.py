"""A mixture of organisms, which SDRF writes as a row for each."""

from collections import defaultdict
from dataclasses import replace

from isoflow.design.sdrf.values import DATA_FILE, SOURCE, values
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import Row

ORGANISM = "characteristics[organism]"


def one_row_for_each_run(rows: list[Row]) -> list[Row]:
    """Rows of one file that do not differ in their organisms are left, to be named as repeats."""
    by_file = defaultdict(list)
    for row in rows:
        by_file[tuple(values(row, DATA_FILE, Row.__getitem__))].append(row)
    merged = []
    for own in by_file.values():
        organisms = {tuple(map(folded, values(row, ORGANISM))) for row in own}
        merged += [_merged(own)] if len(organisms) == len(own) > 1 else own
    return sorted(merged, key=lambda row: row.number)


def _merged(rows: list[Row]) -> Row:
    """What only a later row says becomes a repeat of its column."""
    first, cells = rows[0], dict(rows[0].cells)
    for row in rows[1:]:
        said = {(column.partition("#")[0], cell) for column, cell in cells.items()}
        for column, cell in row.cells.items():
            if (column.partition("#")[0], cell) not in said and column != SOURCE:
                cells[f"{column}#{row.number}"] = cell
    cells[SOURCE] = " + ".join(dict.fromkeys(row.label(SOURCE) for row in rows))
    return replace(first, cells=cells, surplus=[cell for row in rows for cell in row.surplus])
