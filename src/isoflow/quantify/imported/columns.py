"""Which column of a table, or run of a results folder, each row of a sheet means."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from isoflow.core.errors import FileError
from isoflow.design.study import Run, Study
from isoflow.tabular.header import heading
from isoflow.tabular.text import folded

LISTED = 30
SPELLINGS: tuple[Callable[[str], str], ...] = (str, folded, heading)  # from the strictest


class Column(NamedTuple):
    place: int
    names: tuple[str, ...]  # that it answers to; the first is shown
    is_usual: bool = True  # of the kind that a sheet is expected to list


def chosen_columns(path: Path, study: Study, columns: Sequence[Column]) -> list[Column]:
    """The column of each run, found by the run's name or else by its sample's.

    Raises:
        FileError: a run has none or several, or two runs have the same.
    """
    indexes = [_index(columns, spell) for spell in SPELLINGS]

    def candidates(run: Run) -> list[Column]:
        for name in filter(None, (run.spectra, run.name, run.sample)):
            for spell, index in zip(SPELLINGS, indexes, strict=True):
                if fitting := index.get(spell(name)):
                    return fitting
        return []

    found = list(map(candidates, study.runs))
    if missing := [run.name for run, fitting in zip(study.runs, found, strict=True) if not fitting]:
        spare = unclaimed(columns, chain.from_iterable(found))
        cause = f"it has no column for {listed(missing)} of the sheet. "
        cause += f"No row of the sheet names {listed(spare)}" if spare else "It has no other column"
        raise FileError(path, cause, "Name each sample, or each 'run', as its column is named")
    owners: dict[int, Run] = {}
    for run, fitting in zip(study.runs, found, strict=True):
        names = [column.names[0] for column in fitting]
        if len(fitting) > 1:
            cause = f"the columns {listed(names)} all fit '{run.name}' of the sheet"
            raise FileError(path, cause, "Rename all but one")
        if (owner := owners.setdefault(fitting[0].place, run)) is not run:
            cause = f"its column '{names[0]}' fits rows {owner.row} and {run.row} of the sheet"
            raise FileError(path, cause, "Name each row's own column under 'run' in the sheet")
    return [fitting[0] for fitting in found]


def unclaimed(columns: Sequence[Column], chosen: Iterable[Column]) -> list[str]:
    claimed = {name for column in chosen for name in column.names if name}
    return [col.names[0] for col in columns if col.is_usual and claimed.isdisjoint(col.names)]


def listed(names: Sequence[str]) -> str:
    rest = f" and {len(names) - LISTED} more" * (len(names) > LISTED)
    return ", ".join(f"'{name}'" for name in names[:LISTED]) + rest


def _index(columns: Sequence[Column], spell: Callable[[str], str]) -> dict[str, list[Column]]:
    """The columns by each spelling of their names. Usual columns take a name from the others."""
    usual, others = (defaultdict[str, list[Column]](list) for _ in range(2))
    for column in columns:
        for name in set(map(spell, column.names)):
            (usual if column.is_usual else others)[name].append(column)
    return {**others, **usual}
