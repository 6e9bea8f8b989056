"""Which column of a table, or run of a results folder, each row of a sheet means."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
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
    """One for each run, by the run's name or else by its sample's.

    Raises:
        FileError: a run has none or several, or two runs have the same.
    """
    indexes = [_index(columns, spell) for spell in SPELLINGS]

    def candidates(run: Run) -> list[Column]:
        names = filter(None, (run.spectra, run.name, run.sample))
        found = (
            i.get(spell(n)) for n in names for spell, i in zip(SPELLINGS, indexes, strict=True)
        )
        return next(filter(None, found), [])

    found = list(map(candidates, study.runs))
    if missing := [run.name for run, own in zip(study.runs, found, strict=True) if not own]:
        spare = unclaimed(columns, (column for own in found for column in own))
        cause = f"it has no column for {listed(missing)} of the sheet. "
        cause += f"No row of the sheet names {listed(spare)}" if spare else "It has no other column"
        raise FileError(path, cause, "Name each sample, or each 'run', as its column is named")
    owners: dict[int, Run] = {}
    for run, (column, *others) in zip(study.runs, found, strict=True):
        if others:
            cause = f"the columns {listed([own.names[0] for own in (column, *others)])} all fit "
            raise FileError(path, f"{cause}'{run.name}' of the sheet", "Rename all but one")
        if (owner := owners.setdefault(column.place, run)) is not run:
            cause = (
                f"its column '{column.names[0]}' fits rows {owner.row} and {run.row} of the sheet"
            )
            raise FileError(path, cause, "Name each row's own column under 'run' in the sheet")
    return [own[0] for own in found]


def unclaimed(columns: Sequence[Column], chosen: Iterable[Column]) -> list[str]:
    claimed = {name for column in chosen for name in column.names if name}
    return [own.names[0] for own in columns if own.is_usual and claimed.isdisjoint(own.names)]


def listed(names: Sequence[str]) -> str:
    rest = f" and {len(names) - LISTED} more" * (len(names) > LISTED)
    return ", ".join(f"'{name}'" for name in names[:LISTED]) + rest


def _index(columns: Sequence[Column], spell: Callable[[str], str]) -> dict[str, list[Column]]:
    """Columns that are not usual answer only to names that no usual one has."""
    usual, others = (defaultdict[str, list[Column]](list) for _ in range(2))
    for column in columns:
        for name in set(map(spell, column.names)):
            (usual if column.is_usual else others)[name].append(column)
    return {**others, **usual}
