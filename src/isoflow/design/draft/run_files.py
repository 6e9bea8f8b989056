"""The runs in a folder: one file for each, in the order of acquisition."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from isoflow.core.errors import FileError
from isoflow.design.draft.words import acquisition_key
from isoflow.spectra.formats.bruker import is_bruker
from isoflow.spectra.formats.names import SUFFIXES, format_suffix, run_name
from isoflow.spectra.formats.recognition import recognise
from isoflow.spectra.formats.start_time import start_time
from isoflow.tabular.text import folded

FOLDER_SUFFIXES = (".d", ".raw")  # Bruker's or Agilent's, and Waters'
# What isoflow reads by itself and whole comes first, and .ms1, which has no MS/MS, last.
FORMAT_RANKS = {".mzml": 1, ".mzmlb": 2, ".raw": 3, ".mzxml": 4, ".ms1": 6}
BRUKER_RANK, OTHER_RANK = 0, 5
ENGINES_COPY = re.compile(r"_(un)?calibrated$")
SHELL_VARIABLE = re.compile(r"\$[\w{\[@*#?$-]")  # as `fileProblem` in workflows/options.nf


class RunFile(NamedTuple):
    path: Path
    start: datetime | None


class RunFiles(NamedTuple):
    runs: list[RunFile]  # by their start, and then those without one by their names
    left_out: dict[str, list[Path]]  # by the reason


def find_runs(folder: Path) -> RunFiles:
    """The runs in `folder`, or if it has none, those in the folders below it."""
    if _is_run(folder) or not folder.is_dir():
        cause = "it is not a folder of runs" if folder.exists() else "there is no such folder"
        raise FileError(folder, cause, "Give the folder that holds the runs")
    left_out: dict[str, list[Path]] = defaultdict(list)
    if paths := _runs_in(folder):
        for subfolder in filter(_runs_in, _subfolders(folder)):
            left_out["runs in a subfolder are taken only if the folder has none"].append(subfolder)
    starts, faults = {}, []
    for path in paths or _runs_below(folder):
        try:
            starts[path] = _checked_start(path)
        except FileError as error:
            faults.append(error)
            left_out[f"{error.cause}. {error.remedy}"].append(path)
    if not starts:
        remedy = f"Give a folder with runs whose names end in one of: {' '.join(SUFFIXES)}"
        raise faults[0] if faults else FileError(folder, "it holds no runs", remedy)
    runs = []
    for best, *copies in _by_run(sorted(starts, key=_preference)):
        runs.append(RunFile(best, next(filter(None, map(starts.get, (best, *copies))), None)))
        for copy in copies:
            left_out["the sheet has another file of the same run"].append(copy)
    runs.sort(key=lambda run: (acquisition_key(run_name(run.path)), run.path))
    runs.sort(key=lambda run: run.start.timestamp() if run.start else float("inf"))
    return RunFiles(runs, dict(left_out))


def _is_run(path: Path) -> bool:
    suffix = format_suffix(path)
    return suffix in FOLDER_SUFFIXES if path.is_dir() else suffix in SUFFIXES and suffix != ".d"


def _entries(folder: Path) -> list[Path]:
    """Without the hidden ones, such as the ._ files that macOS leaves beside each run."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        cause = f"it cannot be listed ({error.strerror})"
        raise FileError(folder, cause, "Check its permissions") from None


def _runs_in(folder: Path) -> list[Path]:
    return list(filter(_is_run, _entries(folder)))


def _subfolders(folder: Path) -> Iterator[Path]:
    """Without links, which may loop, and Nextflow's work folder, which holds copies of runs."""
    for path in _entries(folder):
        is_open = path.is_dir() and os.access(path, os.R_OK | os.X_OK)
        if is_open and not (path.is_symlink() or path.name == "work" or _is_run(path)):
            yield path


def _runs_below(folder: Path) -> Iterator[Path]:
    for subfolder in _subfolders(folder):
        yield from _runs_in(subfolder)
        yield from _runs_below(subfolder)


def _checked_start(path: Path) -> datetime | None:
    """The run's start. Raises FileError for a file at which the pipeline would stop."""
    typed = (path.parent.resolve() / path.name).as_posix()
    if SHELL_VARIABLE.search(typed) or "\\" in typed or not all(map(_can_be_typed, typed)):
        cause = "a sheet cannot hold a path with a dollar sign, backslash or control character"
        raise FileError(path, cause, "Rename it")
    if ENGINES_COPY.search(run_name(path)):
        raise FileError(path, "MSFragger's copies have no MS1 scans", "Give the original run")
    recognise(path)
    return start_time(path)


def _can_be_typed(character: str) -> bool:
    return character.isprintable() or character == "\N{NO-BREAK SPACE}"


def _preference(path: Path) -> tuple[int, int]:
    rank = BRUKER_RANK if is_bruker(path) else FORMAT_RANKS.get(format_suffix(path), OTHER_RANK)
    return rank, len(path.name)  # a plain file before its .gz


def _by_run(paths: list[Path]) -> Iterator[list[Path]]:
    """Files of one name are one run, unless two folders have that name in the same format."""
    namesakes = defaultdict(list)
    for path in paths:
        namesakes[folded(run_name(path))].append(path)
    for files in namesakes.values():
        if len(set(map(format_suffix, files))) == len(files):
            yield files
        else:
            for parent in dict.fromkeys(path.parent for path in files):
                yield [path for path in files if path.parent == parent]
