"""The samplesheet: which runs a study has, and which sample each belongs to."""

import difflib
import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath
from typing import Self

from isoflow.delimited import Row, TypedTable, read_typed_table
from isoflow.errors import FileError
from isoflow.files import write_text
from isoflow.spectra.formats import SUFFIXES, format_suffix, run_name

REQUIRED = ("sample", "spectra")
COLUMNS = (*REQUIRED, "replicate", "identifications", "condition", "concentration")
RESERVED_SAMPLE = "peptide"


@dataclass(frozen=True)
class Run:
    row: int
    name: str
    key: str  # stands for the name in task scripts and work files, where any character is safe
    sample: str
    replicate: str
    spectra: str  # as typed: absolute, or relative to the sheet
    identifications: str
    condition: str
    concentration: float | None


@dataclass(frozen=True)
class Problem:
    row: int
    message: str


@dataclass(frozen=True)
class Study:
    """A sheet as read. The pipeline checks that its files exist, since only it can reach them."""

    runs: list[Run]
    problems: list[Problem]

    @property
    def concentrations(self) -> dict[str, float | None]:
        """For each sample, in the order of the sheet."""
        return {run.sample: run.concentration for run in self.runs}

    @classmethod
    def load(cls, path: Path) -> Self:
        stored = json.loads(path.read_text(encoding="utf-8"))
        return cls([Run(**r) for r in stored["runs"]], [Problem(**p) for p in stored["problems"]])

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self), indent=2))


def read_samplesheet(path: Path) -> Study:
    """Read a sheet, collecting every problem of its rows."""
    table = read_typed_table(path, REQUIRED)
    if not table.rows:
        raise FileError(path, "it has a header but no runs", "Add a row for each run")
    runs: list[Run] = []
    problems = [Problem(table.header_row, message) for message in _header_problems(table)]
    for row in table.rows:
        messages = list(_row_problems(row))
        concentration = None
        try:
            concentration = _concentration(table, row)
        except ValueError as error:
            messages.append(f"the concentration {error}. Give a number from 0 up, with no unit.")
        run = _run_of(row, concentration)
        messages += _conflicts(run, runs, check_concentration=not messages)
        runs.append(run)
        problems += [Problem(row.number, message) for message in messages]
    return Study(runs, problems)


def _run_of(row: Row, concentration: float | None) -> Run:
    name = run_name(PurePosixPath(row["spectra"]))
    key = re.sub(r"[^A-Za-z0-9_]", "_", name)[:80]
    if key != name:
        key += "_" + hashlib.sha256(name.encode()).hexdigest()[:8]
    return Run(
        row=row.number,
        name=name,
        key=key,
        sample=row.label("sample"),
        replicate=row.label("replicate").removesuffix(".0"),
        spectra=row["spectra"],
        identifications=row["identifications"],
        condition=row.label("condition"),
        concentration=concentration,
    )


def _concentration(table: TypedTable, row: Row) -> float | None:
    if not row["concentration"]:
        return None
    if (value := table.number(row["concentration"])) < 0:
        raise ValueError(f"'{row['concentration']}' is negative")
    return value


def _header_problems(table: TypedTable) -> Iterator[str]:
    """Other columns are the user's own, unless they look like a slip for one of ours."""
    absent = [name for name in COLUMNS if name not in table.columns]
    for column in table.columns:
        if column not in COLUMNS:
            meant = difflib.get_close_matches(column, absent, 1, cutoff=0.8)
            meant += [n for n in absent if len(column) > 3 and n.startswith(column)]
            meant += [n for n in absent if column.startswith(n)]
            if meant:
                yield f"the column '{column}' is unknown. If it means '{meant[0]}', name it so."


def _row_problems(row: Row) -> Iterator[str]:
    if row.surplus:
        yield f"'{row.surplus[0]}' stands under no heading. Put quotes around cells with commas."
    for column in REQUIRED:
        if not row[column]:
            yield f"'{column}' is empty. Fill it in, or remove the row."
    for column in COLUMNS:
        if re.search(r"[\x00-\x1f]", row[column]):
            yield f"'{column}' holds a line break, tab or other control character. Remove it."
    if row["sample"] == RESERVED_SAMPLE:
        yield f"'{RESERVED_SAMPLE}' heads the first column of the results. Rename the sample."
    if row["spectra"] and format_suffix(PurePosixPath(row["spectra"])) not in SUFFIXES:
        yield f"'{row['spectra']}' is not a known kind of run. Give one of: {' '.join(SUFFIXES)}."


def _conflicts(run: Run, earlier: list[Run], check_concentration: bool) -> Iterator[str]:
    if twin := next((o for o in earlier if run.name and o.name.lower() == run.name.lower()), None):
        yield f"the run '{run.name}' is in row {twin.row} too. Remove one, or rename its file."
    siblings = [o for o in earlier if run.sample and o.sample.lower() == run.sample.lower()]
    if not siblings:
        return
    first = siblings[0]
    if first.sample != run.sample:
        yield f"the sample '{run.sample}' is '{first.sample}' in row {first.row}. Spell it one way."
    if twin := next((o for o in siblings if run.replicate and o.replicate == run.replicate), None):
        yield f"replicate {run.replicate} of '{run.sample}' is in row {twin.row} too. Renumber one."
    for column in ("condition", "concentration") if check_concentration else ("condition",):
        if getattr(first, column) != getattr(run, column):
            yield (
                f"'{run.sample}' has another {column} in row {first.row}. "
                "Give replicates the same one, or name them as different samples."
            )
