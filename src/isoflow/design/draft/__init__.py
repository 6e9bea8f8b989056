"""Drafting a samplesheet from a folder of runs: their order, and what their names suggest."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.core.files import write_text
from isoflow.design.draft.account import on_guesses, on_left_out, on_order
from isoflow.design.draft.guesses import Guess, guess_design
from isoflow.design.draft.run_files import find_runs
from isoflow.design.samplesheet import read_samplesheet
from isoflow.design.study import SAMPLE
from isoflow.spectra.formats.names import run_name
from isoflow.tabular.text import folded, guard_formula

DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def draft_samplesheet(folder: Path, sheet: Path, overwrite: bool = False) -> list[str]:
    """Write a `sheet` for the runs in `folder`, and give sentences on all that was guessed.

    Raises:
        FileError: the folder has no runs, or the sheet exists and `overwrite` is false.
    """
    if sheet.suffix.lower() not in DELIMITERS:
        raise FileError(sheet, "it cannot be the output", "Name a file that ends in .csv or .tsv")
    if sheet.exists() and not overwrite:
        raise FileError(sheet, "it exists already", "Name another, or add --force to replace it")
    runs, left_out = find_runs(folder)
    paths = [run.path for run in runs]
    names = _telling_names(paths, folder)
    guesses = guess_design(names)
    _write(guesses, [_as_typed(path, sheet) for path in paths], sheet)
    study = read_samplesheet(sheet)
    return [
        f"Wrote {sheet}, with {len(runs):,} run{'s' * (len(runs) > 1)}. Check these guesses:",
        *on_order(runs),
        *on_guesses(guesses, names),
        *on_left_out(left_out, folder),
        *(f"Mend row {problem.row}: {problem.message}" for problem in study.problems),
    ]


def _telling_names(paths: Sequence[Path], folder: Path) -> list[str]:
    """The runs' names, after their subfolders if only those tell some of them apart."""
    names = list(map(run_name, paths))
    if len(set(map(folded, names))) == len(names):
        return names
    return ["_".join([*path.parent.relative_to(folder).parts, run_name(path)]) for path in paths]


def _as_typed(path: Path, sheet: Path) -> str:
    """Relative for a run in or below the sheet's folder, so that both can be moved together."""
    path, home = path.parent.resolve() / path.name, sheet.parent.resolve()
    if not path.is_relative_to(home):
        return path.as_posix()
    typed = path.relative_to(home).as_posix()
    return typed if typed[0].isalnum() else f"./{typed}"  # no formula, and no space to be dropped


def _write(guesses: Sequence[Guess], spectra: Sequence[str], sheet: Path) -> None:
    columns = ["sample", "condition", "replicate"]
    columns += ["fraction"] * any(guess.fraction for guess in guesses)
    columns += ["role"] * any(guess.role != SAMPLE for guess in guesses)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=DELIMITERS[sheet.suffix.lower()], lineterminator="\n")
    writer.writerow([*columns, "spectra"])
    for guess, path in zip(guesses, spectra, strict=True):
        writer.writerow([*(guard_formula(getattr(guess, column)) for column in columns), path])
    write_text(sheet, text.getvalue())
