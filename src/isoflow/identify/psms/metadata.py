"""How a run's PSMs came about. `wording` puts these facts into sentences."""

import re
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

from isoflow.identify.calibration import Calibration
from isoflow.identify.resolution import LowResolution
from isoflow.identify.tolerances import Tolerance


class Score(StrEnum):
    """What the column `score` holds."""

    FIXED_WEIGHTS = auto()  # the subscores' sum, until the study has learned better weights
    DISCRIMINANT = auto()
    MASCOT = auto()
    EXPECTATION = auto()  # as −log10
    OF_FILE = auto()  # whatever the results file ranks its hits by


class Rule(StrEnum):
    """What makes a PSM confident."""

    DECOYS = auto()
    FILES_Q = auto()
    FILES_FILTER = auto()
    MASCOT_SCORE = auto()
    EXPECTATION = auto()


class Skipped(StrEnum):
    """Why a run was not searched."""

    DIAPASEF = auto()
    NO_SPECTRA = auto()
    UNGUIDED_DIA = auto()
    NO_FEATURES = auto()


@dataclass(frozen=True)
class Filter:
    rule: Rule
    threshold: float = 0.0
    bound: float | None = None  # the FDR that holds, if the PSMs are too few for the threshold


@dataclass(frozen=True)
class ResultsFile:
    format: str  # such as pepXML
    sha256: str  # runs that share it were filtered together
    is_open_search: bool = False


@dataclass(frozen=True)
class FirstPass:
    n_psms: int  # on which m/z was recalibrated
    precursor_error: Tolerance  # the median errors that were corrected
    fragment_error: Tolerance


@dataclass(frozen=True)
class Search:
    engine: str
    n_spectra: int
    n_precursors: int
    precursor_tolerance: Tolerance
    fragment_tolerance: Tolerance
    is_guided: bool = False
    is_dia: bool = False
    is_fragment_tolerance_given: bool = False
    low_resolution: LowResolution | None = None
    first_pass: FirstPass | None = None  # None if nothing was recalibrated
    variable_mods: str = ""  # as the pipeline's parameter takes them


@dataclass(frozen=True)
class PsmMetadata:
    """What holds for all of a run's PSMs: their source, their score and their filter."""

    score: Score = Score.OF_FILE
    filter: Filter | None = None  # None if there are no hits
    has_decoys: bool = False  # whether the search had any, even if none is among the hits
    file: ResultsFile | None = None  # whose scores and filter these are
    search: Search | None = None  # None if the PSMs were imported, or the run skipped
    skipped: Skipped | None = None
    subscores: tuple[str, ...] = ()  # the names of the values in that column
    calibration: Calibration | None = None  # of the precursors' observed m/z
    warnings: tuple[str, ...] = ()
    earlier: dict[str, Any] = field(default_factory=dict)  # all that a table before version 4 said

    @property
    def is_by_decoys(self) -> bool:
        return self.filter is not None and self.filter.rule == Rule.DECOYS

    @property
    def scale(self) -> tuple[object, ...]:
        """Runs can have their scores compared only if this is equal."""
        file = self.file if self.score == Score.OF_FILE else None
        return self.score, file and (file.format, file.is_open_search), self.earlier.get("score")


def migrate_notes(notes: dict[str, Any]) -> dict[str, Any]:
    """Convert the metadata of versions 1 to 3, whose sentences are kept under `earlier`."""
    threshold = re.search(r"target-decoy q <= ([\d.e-]+)", notes.get("rule", ""))
    by_decoys = threshold and Filter(Rule.DECOYS, float(threshold[1]), notes.get("fdr_bound"))
    kept: dict[str, Any] = {
        name: notes[name] for name in ("has_decoys", "warnings") if name in notes
    }
    file = ResultsFile("", notes["source"]) if "source" in notes else None
    rule = by_decoys if notes.get("by_decoys") else None
    return {"filter": rule, "file": file, "earlier": notes, **kept}
