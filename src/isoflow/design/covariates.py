"""The further columns of a sheet that --covariates makes terms of the tests' model."""

import re
from collections.abc import Sequence
from dataclasses import replace

from isoflow.core.errors import IsoflowError
from isoflow.design.labels import number_or_name
from isoflow.design.study import BLOCKS, Problem, Run
from isoflow.tabular.header import heading
from isoflow.tabular.typed_table import NUMBER, Row, TypedTable

FACTOR = re.compile(r"factor\s*\((.+)\)", re.IGNORECASE)
NO_COVARIATES = ("sample", "condition", "spectra", "identifications", "run", "role", "fraction")


def choose_covariates(
    text: str, columns: Sequence[str], short_names: Sequence[str] = ()
) -> dict[str, bool]:
    """By column, whether it was written as factor(NAME), which makes categories of numbers."""
    chosen = {}
    for typed in filter(None, map(str.strip, re.split(r"[,;\n]", text))):
        factor = FACTOR.fullmatch(typed)
        column = heading(factor[1].strip() if factor else typed)
        if column in NO_COVARIATES or column not in (*columns, *short_names):
            others = ", ".join(repr(name) for name in columns if name not in NO_COVARIATES)
            raise IsoflowError(
                f"--covariates names '{typed}', which is none of the sheet's further columns. "
                f"Those are: {others or 'none'}."
            )
        if column not in BLOCKS:  # which are terms anyway
            chosen[column] = bool(factor)
    return chosen


def with_covariates(
    runs: Sequence[Run], table: TypedTable, chosen: dict[str, bool]
) -> tuple[list[Run], list[Problem]]:
    """The runs with their covariates, and any problems. A column of names is categorical."""
    tested = {run.row for run in runs if run.is_tested}
    rows = [row for row in table.rows if row.number in tested]
    values: dict[int, dict[str, str | float]] = {row.number: {} for row in rows}
    problems = []
    for column, is_factor in chosen.items():
        is_numeric = not is_factor and any(NUMBER.fullmatch(row[column]) for row in rows)
        for row in rows:
            try:
                values[row.number][column] = _value(table, row, column, is_numeric)
            except ValueError as error:
                problems.append(Problem(row.number, str(error)))
    return [replace(run, covariates=values.get(run.row, {})) for run in runs], problems


def _value(table: TypedTable, row: Row, column: str, is_numeric: bool) -> str | float:
    if not (label := number_or_name(row.label(column))):
        raise ValueError(f"the covariate '{column}' is empty. Fill it in for every sample.")
    try:
        return table.number(row[column]) if is_numeric else label
    except ValueError as error:
        raise ValueError(
            f"the covariate '{column}' holds numbers, but {error}. Correct it, or give "
            f"--covariates 'factor({column})' if its values are categories."
        ) from None
