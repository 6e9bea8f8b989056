"""SDRF-Proteomics as a samplesheet. Designs that would be quantified wrongly are refused."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from isoflow.design.sdrf.spikes import spiked_amounts
from isoflow.design.sdrf.values import (
    NAMING_KEYS,
    Annotations,
    annotations_of,
    one_value,
    properties,
    term_name,
    values,
)
from isoflow.design.study import BLANK, QC, SAMPLE
from isoflow.tabular.cells import StoredNumber
from isoflow.tabular.header import Layout
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import Row, TypedTable

SOURCE, ORGANISM, FACTORS = "source_name", "characteristics[organism]", "factor_value["
DATA_FILE = "comment[data_file]"
LAYOUT = Layout((SOURCE, DATA_FILE), has_repeats=True)
LABEL_FREE = ("label free", "unlabeled", "unlabelled", "ms:1002038")
BLOCKS = {
    "batch": ("comment[batch]", "characteristics[batch]", "comment[sample_preparation_batch]"),
    "subject": ("characteristics[individual]",),
}
SAMPLE_TYPE = "characteristics[sample_type]"
SAMPLE_TYPES = {SAMPLE: "study sample", BLANK: "empty", QC: "quality control sample"}  # by role
FRACTION, FRACTIONATION = "comment[fraction_identifier]", "comment[fractionation_method]"
NO_FRACTIONATION = "no fractionation"
ENZYME, MODIFICATIONS, PRECURSOR_TOLERANCE, FRAGMENT_TOLERANCE = SEARCH_COLUMNS = (
    "comment[cleavage_agent_details]",
    "comment[modification_parameters]",
    "comment[precursor_mass_tolerance]",
    "comment[fragment_mass_tolerance]",
)


class Sdrf(NamedTuple):
    samplesheet: TypedTable  # a row for each run, with the columns of our own sheet
    full_conditions: dict[str, str]  # this and the next are the fields of `Study`
    search_cells: dict[str, list[list[str]]]
    annotations: dict[int, Annotations]  # by row


def characteristics(table: TypedTable) -> list[str]:
    """The short names by which covariates may go, such as age for characteristics[age]."""
    found = (re.fullmatch(r"characteristics\[(.+)\]", column) for column in table.columns)
    return [name[1] for name in found if name]


def read_sdrf(path: Path, table: TypedTable, covariates: Collection[str] = ()) -> Sdrf:
    for row in table.rows:
        _data_file(row)  # first, so that a row of totals or notes is not taken for a design
    _check_labels(table.rows)
    table = replace(table, rows=_one_row_for_each_run(table.rows))
    _check_biological_replicates(table.rows)
    amounts, conditions = spiked_amounts(path, table), _condition_names(table.rows)
    columns = {n: n if n in table.columns else f"characteristics[{n}]" for n in covariates}
    rows, whole = [], _whole_runs(table.rows)
    for row in table.rows:
        cells = _cells(row, conditions[_full_condition(row)], amounts.get(row.number))
        cells["fraction"] = "" if row.number in whole else one_value(row, FRACTION)
        cells |= {n: one_value(row, column) for n, column in columns.items() if n not in cells}
        rows.append(replace(row, cells=cells))
    return Sdrf(
        TypedTable(list(rows[0].cells), rows, table.delimiter, table.header_row),
        {full: name for full, name in conditions.items() if full != name},
        {column: _distinct(table.rows, column) for column in SEARCH_COLUMNS},
        annotations_of(table),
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
        "role": _role(row),
        **{
            block: " | ".join(cell for column in columns for cell in values(row, column))
            for block, columns in BLOCKS.items()
        },
    }


def _role(row: Row) -> str:
    stated = {folded(term_name(cell)) for cell in values(row, SAMPLE_TYPE)}
    return next((role for role, name in SAMPLE_TYPES.items() if stated == {name}), SAMPLE)


def _whole_runs(rows: list[Row]) -> set[int]:
    """The rows that are fraction 1 only because SDRF asks for a number."""
    whole = [
        row
        for row in rows
        if NO_FRACTIONATION in (folded(term_name(cell)) for cell in values(row, FRACTIONATION))
    ]
    is_borne_out = all(one_value(row, FRACTION) in ("", "1") for row in whole)
    return {row.number for row in whole if is_borne_out}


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


def _one_row_for_each_run(rows: list[Row]) -> list[Row]:
    """Merge the rows of a mixture, which SDRF writes as a row for each organism.

    Rows of one file that do not differ in their organisms are left, to be reported as repeats.
    """
    by_file = defaultdict(list)
    for row in rows:
        by_file[tuple(values(row, DATA_FILE, Row.__getitem__))].append(row)
    merged = []
    for same_file in by_file.values():
        organisms = {tuple(map(folded, values(row, ORGANISM))) for row in same_file}
        merged += [_merged(same_file)] if len(organisms) == len(same_file) > 1 else same_file
    return sorted(merged, key=lambda row: row.number)


def _merged(rows: list[Row]) -> Row:
    """One row for all of them. A value that only a later row has becomes a repeated column."""
    first, cells = rows[0], dict(rows[0].cells)
    for row in rows[1:]:
        said = {(column.partition("#")[0], cell) for column, cell in cells.items()}
        for column, cell in row.cells.items():
            if (column.partition("#")[0], cell) not in said and column != SOURCE:
                cells[f"{column}#{row.number}"] = cell
    cells[SOURCE] = " + ".join(dict.fromkeys(row.label(SOURCE) for row in rows))
    return replace(first, cells=cells, surplus=[cell for row in rows for cell in row.surplus])


def _condition_names(rows: list[Row]) -> dict[str, str]:
    """The name of each `_full_condition`. A compound is named only if its amount is ambiguous."""
    factors = {_full_condition(row): values(row, FACTORS) for row in rows}
    names = {full: _short_name(cells, with_compounds=False) for full, cells in factors.items()}
    n_amounts = (sum("QY" in properties(cell) for cell in cells) for cells in factors.values())
    if any(count > 1 for count in n_amounts) or len(set(names.values())) < len(names):
        names = {full: _short_name(cells, with_compounds=True) for full, cells in factors.items()}
    uses = Counter(names.values())
    return {full: name if uses[name] == 1 else full for full, name in names.items()}


def _full_condition(row: Row) -> str:
    return " | ".join(dict.fromkeys(map(term_name, values(row, FACTORS))))


def _short_name(cells: list[str], with_compounds: bool) -> str:
    parts = []
    for cell in cells:
        given = properties(cell)
        compound = next((given[key] for key in ("NT", *NAMING_KEYS) if given.get(key)), "")
        if amount := given.get("QY"):
            parts.append(f"{compound} {amount}".strip() if with_compounds else amount)
        else:
            parts.append(compound or cell)
    return " | ".join(dict.fromkeys(parts))
