"""SDRF-Proteomics as a samplesheet. Designs that would be quantified wrongly are refused."""

from pathlib import Path

from isoflow.design.sdrf.spikes import spiked_amounts
from isoflow.design.sdrf.values import one_value, term_name, values
from isoflow.tabular.cells import StoredNumber
from isoflow.tabular.header import Layout
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import Row, TypedTable

SOURCE = "source_name"
DATA_FILE = "comment[data_file]"
LAYOUT = Layout((SOURCE, DATA_FILE), has_repeats=True)
LABEL_FREE = ("label free", "unlabeled", "unlabelled", "ms:1002038")
BLOCKS = {
    "batch": ("comment[batch]", "characteristics[batch]", "comment[sample_preparation_batch]"),
    "subject": ("characteristics[individual]",),
}


def as_samplesheet(path: Path, table: TypedTable) -> TypedTable:
    """The same rows, with the columns of our own sheet."""
    for row in table.rows:
        _data_file(row)  # first, so that a row of totals or notes is not taken for a design
    _check_labels(table.rows)
    _check_biological_replicates(table.rows)
    amounts = spiked_amounts(path, table)
    rows = [
        Row(row.number, _cells(row, amounts.get(row.number)), row.surplus, path)
        for row in table.rows
    ]
    return TypedTable(list(rows[0].cells), rows, table.delimiter, table.header_row)


def _cells(row: Row, amount: float | None) -> dict[str, str]:
    factors = map(term_name, values(row, "factor_value["))
    return {
        "sample": _source(row),
        "spectra": _data_file(row),
        "replicate": one_value(row, "comment[technical_replicate]"),
        "condition": " | ".join(dict.fromkeys(factors)),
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
