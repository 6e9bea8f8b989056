"""The samplesheet: which runs a study has, and which sample each belongs to."""

import hashlib
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from isoflow.core.errors import FileError
from isoflow.design import sdrf
from isoflow.design.contrasts import choose_contrasts
from isoflow.design.covariates import choose_covariates, with_covariates
from isoflow.design.fractions import fraction_problems, fraction_warnings
from isoflow.design.labels import number_or_name
from isoflow.design.linear_model import LinearModel, block_problems, confounding, model_warnings
from isoflow.design.sdrf.values import annotations_of
from isoflow.design.study import BLOCKS, ROLES, SAMPLE, Problem, Run, Study
from isoflow.design.unused_columns import unused_column_warnings
from isoflow.spectra.formats.names import SUFFIXES, format_suffix, run_name
from isoflow.tabular.header import Layout
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import MAX_SHEET_MB, Row, TypedTable, read_table

REQUIRED, REQUIRED_FOR_TABLES = ("sample", "spectra"), ("sample", "condition")
# A misspelling of these is refused. One of a later column only warns, so that older sheets run.
FIRST_COLUMNS = (*REQUIRED, "replicate", "identifications", "condition", "concentration")
COLUMNS = (*FIRST_COLUMNS, "fraction", *BLOCKS, "role")
LABELS = ("sample", "condition", "fraction", *BLOCKS)
RESERVED_SAMPLES = ("peptide", "protein")


def read_samplesheet(
    path: Path,
    control: str = "",
    contrasts: str = "",
    covariates: str = "",
    needs_spectra: bool = True,
) -> Study:
    """Read a sheet of ours or an SDRF, collecting every problem of its rows.

    A sheet that only describes a table of abundances needs no `spectra`. Its runs are then named
    by its column `run`, or else after their samples.

    Raises:
        IsoflowError: its rows are sound, but it cannot give the comparisons asked for.
    """
    required = REQUIRED if needs_spectra else REQUIRED_FOR_TABLES
    table = read_table(path, [Layout(required), sdrf.LAYOUT], MAX_SHEET_MB)
    if not table.rows:
        raise FileError(path, "it has a header but no runs", "Add a row for each run")
    if is_sdrf := not set(required) <= set(table.columns):
        terms = choose_covariates(covariates, table.columns, sdrf.characteristics(table))
        table, conditions, cells, described = sdrf.read_sdrf(path, table, terms)
        study = _study_of(table, terms, needs_spectra)
        study = replace(study, full_conditions=conditions, search_cells=cells)
    else:
        study = _study_of(table, choose_covariates(covariates, table.columns), needs_spectra)
        described = annotations_of(table)
    if study.problems:
        return study
    annotations = {run.key: described[run.row] for run in study.runs if described[run.row]}
    study = replace(study, all_conditions=LinearModel.of(study).names, annotations=annotations)
    chosen = choose_contrasts(study.all_conditions, control, contrasts, study.full_conditions)
    for block in reversed(BLOCKS) if is_sdrf else ():
        # An SDRF describes its samples, and does not ask for a model.
        if any(block_problems(study, block)) or confounding(study, chosen, [block]):
            warning = f"The SDRF's {block} is not used in the tests, since it is "
            warning += "incomplete or confounded with the conditions."
            runs = [replace(run, **{block: ""}) for run in study.runs]  # type: ignore[arg-type]
            study = replace(study, runs=runs, warnings=[*study.warnings, warning])
    problems = [*fraction_problems(study), *(p for b in BLOCKS for p in block_problems(study, b))]
    if not problems and (cause := confounding(study, chosen)):
        problems.append(Problem(table.header_row, cause))
    warnings = [*study.warnings, *fraction_warnings(study), *model_warnings(study)]
    return replace(study, problems=problems, warnings=warnings)


def _study_of(table: TypedTable, covariates: dict[str, bool], needs_spectra: bool) -> Study:
    known = (*COLUMNS, *covariates, *["run"] * (not needs_spectra))
    slips = table.slips(known, FIRST_COLUMNS)
    problems = [Problem(table.header_row, f"{slip}. Rename it.") for slip in slips]
    runs, earlier = [], _Earlier()
    for row in table.rows:
        try:
            run, messages = _checked_run(table, row, needs_spectra)
            runs.append(run)
        except FileError as error:
            messages = [f"{error.cause}. {error.remedy}."]
        problems += [Problem(row.number, message) for message in messages]
    runs, faulty = _named(runs, table, needs_spectra), {problem.row for problem in problems}
    runs, of_covariates = with_covariates(runs, table, covariates)
    problems += of_covariates
    for run in runs:
        problems += [Problem(run.row, m) for m in _conflicts(run, earlier, run.row not in faulty)]
    problems.sort(key=lambda problem: problem.row)
    return Study(runs, problems, warnings=list(unused_column_warnings(table, known)))


def _named(runs: list[Run], table: TypedTable, needs_spectra: bool) -> list[Run]:
    """The runs with their keys and names, which are as `read_samplesheet` says."""
    typed = {} if needs_spectra else {row.number: row["run"] for row in table.rows}
    named = []
    for run, file_name in zip(runs, _file_names(runs), strict=True):
        name = typed.get(run.row) or (file_name if needs_spectra or run.spectra else run.sample)
        named.append(replace(run, name=name, key=_key(file_name)))
    return named


def _file_names(runs: list[Run]) -> list[str]:
    """The names of the runs' files. Namesakes get as many of their folders as tell them apart."""
    paths = [PurePosixPath(posixpath.normpath(run.spectra.replace("\\", "/"))) for run in runs]
    routes = [[*(p for p in path.parent.parts if p.strip("./")), run_name(path)] for path in paths]
    namesakes = defaultdict(list)
    for parts in routes:
        namesakes[folded(parts[-1])].append(parts)
    depths = {name: _telling_depth(paths) for name, paths in namesakes.items()}
    return ["_".join(parts[-depths[folded(parts[-1])] :]) for parts in routes]


def _telling_depth(paths: list[list[str]]) -> int:
    def distinct(depth: int) -> int:
        return len({folded("/".join(parts[-depth:])) for parts in paths})

    return max(range(1, max(map(len, paths)) + 1), key=distinct)


def _key(name: str) -> str:
    key = re.sub(r"[^A-Za-z0-9_]", "_", name)[:80]
    return key if key == name else f"{key}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


class _Earlier(dict[tuple[str, ...], Run]):
    """The first run with each name, label and replicate."""

    def twin(self, run: Run, kind: str, *values: str) -> Run | None:
        first = self.setdefault((kind, *map(folded, values)), run)
        return first if all(values) and first is not run else None


def _checked_run(table: TypedTable, row: Row, needs_spectra: bool) -> tuple[Run, list[str]]:
    messages = list(_row_problems(row, REQUIRED if needs_spectra else ["sample"]))
    messages += _file_problems(row) if needs_spectra else []
    concentration = None
    try:
        concentration = _concentration(table, row)
    except ValueError as error:
        messages.append(f"the concentration {error}. Give a number from 0 up, with no unit.")
    run = Run(
        row=row.number,
        name="",
        key="",
        sample=row.label("sample"),
        replicate=row.label("replicate").removesuffix(".0"),
        spectra=row["spectra"],
        identifications=row["identifications"],
        condition=row.label("condition"),
        concentration=concentration,
        fraction=number_or_name(row.label("fraction")),
        batch=number_or_name(row.label("batch")),
        subject=number_or_name(row.label("subject")),
        role=folded(row["role"]) or SAMPLE,
    )
    return run, messages


def _concentration(table: TypedTable, row: Row) -> float | None:
    if not row["concentration"]:
        return None
    if (value := table.number(row["concentration"])) < 0:
        raise ValueError(f"'{row['concentration']}' is negative")
    return value


def _row_problems(row: Row, required: Sequence[str]) -> Iterator[str]:
    if row.surplus:
        yield f"'{row.surplus[0]}' stands under no heading. Put quotes around cells with commas."
    for column in required:
        if not row[column]:
            yield f"'{column}' is empty. Fill it in, or remove the row."
    for column in COLUMNS:
        if re.search(r"[\x00-\x1f]", row[column]):
            yield f"'{column}' holds a line break, tab or other control character. Remove it."
    if row["role"] and folded(row["role"]) not in ROLES:
        yield f"the role '{row['role']}' is unknown. Give one of: {', '.join(ROLES)}."
    if row["sample"] in RESERVED_SAMPLES:
        yield f"'{row['sample']}' heads the first column of the results. Rename the sample."


def _file_problems(row: Row) -> Iterator[str]:
    for column in ("spectra", "identifications"):
        if "\\" in row[column]:
            yield f"'{row[column]}' is a Windows path. Write it with / between its folders."
    if row["spectra"] and format_suffix(PurePosixPath(row["spectra"])) not in SUFFIXES:
        yield f"'{row['spectra']}' is not a known kind of run. Give one of: {' '.join(SUFFIXES)}."


def _conflicts(run: Run, earlier: _Earlier, is_sound: bool) -> Iterator[str]:
    if twin := earlier.twin(run, "name", run.name):
        remedy = "rename its file" if run.spectra else "name each one's column under 'run'"
        yield f"the run '{run.name}' is in row {twin.row} too. Remove one, or {remedy}."
    categories = (name for name, value in run.covariates.items() if isinstance(value, str))
    for column in (*LABELS, *categories):
        label = str(run.level(column))
        if (twin := earlier.twin(run, column, label)) and (other := twin.level(column)) != label:
            yield f"the {column} '{label}' is '{other}' in row {twin.row}. Spell it one way."
    if twin := earlier.twin(run, "replicate", run.sample, run.replicate, f"#{run.fraction}"):
        which = f"fraction {run.fraction} of " * bool(run.fraction) + f"replicate {run.replicate}"
        yield f"{which} of '{run.sample}' is in row {twin.row} too. Renumber one."
    first = earlier.twin(run, "sample", run.sample) or run
    differs = {
        "condition": folded(first.condition) != folded(run.condition),
        "concentration": is_sound and first.concentration != run.concentration,
        "role": is_sound and first.role != run.role,
    }
    for column in filter(differs.get, differs):
        yield (
            f"'{run.sample}' has another {column} in row {first.row}. "
            "Give replicates the same one, or name them as different samples."
        )
