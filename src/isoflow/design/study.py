"""A study's runs, and how they make up its measurements and samples."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

import msgspec

from isoflow.core.files import write_text

SAMPLE, BLANK, QC = ROLES = ("sample", "blank", "qc")
BLOCKS = ("batch", "subject")


@dataclass(frozen=True)
class Run:
    """One LC-MS run, as the samplesheet's row number `row` describes it."""

    row: int
    name: str
    key: str  # stands for the name in task scripts and work files, where any character is safe
    sample: str
    replicate: str
    spectra: str  # as typed: absolute, or relative to the sheet
    identifications: str
    condition: str
    concentration: float | None
    fraction: str = ""
    batch: str = ""
    subject: str = ""
    role: str = SAMPLE
    covariates: dict[str, str | float] = field(default_factory=dict, hash=False)

    def level(self, term: str) -> str | float:
        """Its value of a covariate, or of a column such as `batch`."""
        return self.covariates[term] if term in self.covariates else str(getattr(self, term))

    @property
    def is_tested(self) -> bool:
        return self.role == SAMPLE and bool(self.condition)

    @property
    def is_blank(self) -> bool:
        """By its role, or as the zero of a dilution series."""
        return self.role == BLANK or self.concentration == 0


@dataclass(frozen=True)
class Problem:
    row: int
    message: str


@dataclass(frozen=True)
class Study:
    """A sheet as read. The pipeline checks that its files exist, since only it can reach them."""

    runs: list[Run]
    problems: list[Problem]
    left_out: dict[str, str] = field(default_factory=dict)  # why, by the failed run's name
    warnings: list[str] = field(default_factory=list)  # on the sheet
    all_conditions: list[str] = field(default_factory=list)  # before any run was left out
    # For an SDRF, the short names of conditions, by the full text of their factor values.
    full_conditions: dict[str, str] = field(default_factory=dict)
    # For an SDRF, the distinct lists of cells that rows have in each column of search settings.
    search_cells: dict[str, list[list[str]]] = field(default_factory=dict)
    # By a run's key, its cells under each heading of an SDRF's kind, such as comment[instrument].
    annotations: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    @property
    def is_from_sdrf(self) -> bool:
        return bool(self.search_cells)

    @property
    def samples(self) -> dict[str, Run]:
        """A run of each sample, in the order of the sheet."""
        return {run.sample: run for run in self.runs}

    @property
    def concentrations(self) -> dict[str, float | None]:
        return {sample: run.concentration for sample, run in self.samples.items()}

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for run in self.runs for name in run.covariates))

    @property
    def fractions(self) -> list[str]:
        """The fractions' names, ordered by number if all have one, and else as in the sheet."""
        names = list(dict.fromkeys(run.fraction for run in self.runs if run.fraction))
        is_numbered = all(re.search(r"\d", name) for name in names)
        return sorted(names, key=natural_order) if is_numbered else names

    @property
    def measurements(self) -> list[list[int]]:
        """The positions of the runs that are fractions of one replicate, or of a whole run."""
        runs, repeats = defaultdict(list), Counter[tuple[str, ...]]()
        for position, run in enumerate(self.runs):
            repeats[run.sample, run.replicate, run.fraction] += 1
            repeat = repeats[run.sample, run.replicate, run.fraction]
            runs[run.sample, run.replicate, bool(run.fraction), repeat].append(position)
        return list(runs.values())

    @property
    def measurement_runs(self) -> list[list[Run]]:
        """The runs of each measurement."""
        return [[self.runs[n] for n in positions] for positions in self.measurements]

    @property
    def first_runs(self) -> list[Run]:
        """The first run of each measurement."""
        return [self.runs[positions[0]] for positions in self.measurements]

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read the study.json that `save` wrote."""
        return msgspec.convert(json.loads(path.read_bytes()), cls)

    def without(self, causes: Mapping[str, str]) -> Self:
        """Leave out the runs with these keys, and the other fractions of their measurements.

        A sum that lacks a fraction would pass for a fall in all of that fraction's peptides.
        """
        left_out: dict[str, str] = {}
        for runs in self.measurement_runs:
            if failed := [run.name for run in runs if run.key in causes]:
                cause = f"It belongs with {failed[0]}, without which their sum would be too low."
                left_out |= {run.name: causes.get(run.key, cause) for run in runs}
        kept = [run for run in self.runs if run.name not in left_out]
        return replace(self, runs=kept, left_out=left_out)

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self), indent=2))


def natural_order(name: str) -> list[str | int]:
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]
