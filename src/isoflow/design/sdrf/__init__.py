"""SDRF-Proteomics as a samplesheet. Designs that would be quantified wrongly are refused."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from isoflow.design.sdrf.conditions import condition_names, full_condition
from isoflow.design.sdrf.mixtures import one_row_for_each_run
from isoflow.design.sdrf.spikes import spiked_amounts
from isoflow.design.sdrf.values import DATA_FILE, SOURCE, one_value, term_name, values
from isoflow.tabular.cells import StoredNumber
from isoflow.tabular.header import Layout
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import Row, TypedTable

LAYOUT = Layout((SOURCE, DATA_FILE), has_repeats=True)
LABEL_FREE = ("label free", "unlabeled", "unlabelled", "ms:1002038")
BLOCKS = {
    "batch": ("comment[batch]", "characteristics[batch]", "comment[sample_preparation_batch]"),
    "subject": ("characteristics[individual]",),
}
ENZYME, MODIFICATIONS, PRECURSOR_TOLERANCE, FRAGMENT_TOLERANCE = SEARCH_COLUMNS = (
    "comment[cleavage_agent_details]",
    "comment[modification_parameters]",
    "comment[precursor_mass_tolerance]",
    "comment[fragment_mass_tolerance]",
)


class Sdrf(NamedTuple):
    samplesheet: TypedTable  # a row for each run, with the columns of our own sheet
    full_conditions: dict[str, str]  # see `Study`, as for the next
    search_cells: dict[str, list[list[str]]]


def read_sdrf(path: Path, table: TypedTable, covariates: Collection[str] = ()) -> Sdrf:
    for row in table.rows:
        _data_file(row)  # first, so that a row of totals or notes is not taken for a design
    _check_labels(table.rows)
    table = replace(table, rows=one_row_for_each_run(table.rows))
    _check_biological_replicates(table.rows)
    amounts, conditions = spiked_amounts(path, table), condition_names(table.rows)
    rows = []
    for row in table.rows:
        cells = _cells(row, conditions[full_condition(row)], amounts.get(row.number))
        rows.append(replace(row, cells=cells | {name: one_value(row, name) for name in covariates}))
    return Sdrf(
        TypedTable(list(rows[0].cells), rows, table.delimiter, table.header_row),
        {full: name for full, name in conditions.items() if full != name},
        {column: _distinct(table.rows, column) for column in SEARCH_COLUMNS},
    )


def _distinct(rows: list[Row], column: str) -> list[list[str]]:
    return [list(cells) for cells in dict.fromkeys(tuple(values(r, column)) for r in rows) if cells]


def _cells(row: Row, condition: str, amount: float | None) -> dict[str, str]:
    return {
        "sample": _source(row),
        "spectra": _data_file(row),
        "replicate": one_value(row, "comment[technical_replicate]"),
        "condition": condition,
        "concentration": "" if amount is None else StoredNumber(amount),
        "fraction": one_value(row, "comment[fraction_identifier]"),
        **{
            block: " | ".join(cell for column in columns for cell in values(row, column))
            for block, columns in BLOCKS.items()
        },
    }


def _source(row: Row) -> str:
    if not (source := one_value(row, SOURCE)):
        raise row.error("it has no source name", "Name the sample, or remove the row")
    return source


def _data_file(row: Row) -> str:
    # A .wiff.scan file is found beside its .wiff.
    files = {name for name in values(row, DATA_FILE, Row.__getitem__) if name[-5:] != ".scan"}
    if len(files) != 1:
        cause = f"it names {len(files) or 'no'} runs under comment[data file]"
        raise row.error(cause, "Give each row one run")
    if "://" in (name := files.pop()):
        cause = f"its data file is the address '{name}', and an SDRF's files are never fetched"
        raise row.error(cause, "Download it, and give its path from the sheet")
    return name


def _check_labels(rows: list[Row]) -> None:
    for row in rows:
        for label in map(term_name, values(row, "comment[label]")):
            if not any(word in folded(label).replace("-", " ") for word in LABEL_FREE):
                cause = f"it has the label '{label}', and labelled designs are not quantified"
                raise row.error(cause, "Give label-free runs only")


def _check_biological_replicates(rows: list[Row]) -> None:
    first: dict[str, str] = {}
    for row in rows:
        replicate = one_value(row, "characteristics[biological_replicate]").removesuffix(".0")
        if replicate and first.setdefault(source := _source(row), replicate) != replicate:
            cause = f"'{source}' names the biological replicates {first[source]} and {replicate}"
            raise row.error(cause, "Give each a source name of its own")
