"""Importing the PSMs of another engine's results."""

import hashlib
import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pyarrow as pa

from isoflow.core.errors import FileError
from isoflow.identify.imported.decoys import with_decoys
from isoflow.identify.imported.mass_check import checked, checked_in_run, settled
from isoflow.identify.imported.open_search import is_open_search, with_mass_difference
from isoflow.identify.imported.placement import Placement
from isoflow.identify.imported.readers import PLAIN, recognise
from isoflow.identify.imported.readers.plain import read_plain_table
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.hits import Hit, psm_table
from isoflow.identify.psms.metadata import PsmMetadata, ResultsFile, Score
from isoflow.identify.psms.tables import confident_targets
from isoflow.identify.titles import searched_name
from isoflow.peptides.proforma import has_unplaced

log = logging.getLogger(__name__)

MAX_NAMES_SHOWN = 6


@dataclass(frozen=True)
class SearchResults:
    """The hits of one file, confident or not, by the name that it gives each run."""

    path: Path
    runs: dict[str, list[Hit]]
    metadata: PsmMetadata  # with the warnings on the whole file

    @classmethod
    def read(cls, path: Path, confidence: Confidence, searched_decoys: bool = False) -> Self:
        kind, reader = recognise(path)
        warnings: list[str] = []
        hits = read_plain_table(path, warnings.append) if kind == PLAIN else reader(path)
        hits, on_decoys = with_decoys(hits)
        warnings += [] if searched_decoys else on_decoys  # our own search has its FASTA's
        try:
            hits, metadata = confidence.apply(hits, searched_decoys)
        except ValueError as error:
            remedy = "Choose another confidence rule, or search again with decoys"
            raise FileError(path, str(error), remedy) from None
        if is_open := is_open_search(hits):
            hits = list(map(with_mass_difference, hits))
        runs = defaultdict(list)
        for hit in hits:
            runs[hit.run].append(hit)
        if "" in runs and len(runs) == 2:  # some titles name no run, and there is only one
            runs = defaultdict(list, {max(runs): hits})
        with path.open("rb") as stream:
            file = ResultsFile(kind, hashlib.file_digest(stream, "sha256").hexdigest(), is_open)
        metadata = replace(metadata, score=_score(hits), file=file, warnings=tuple(warnings))
        return cls(path, dict(sorted(runs.items())), metadata)

    def psms(self, name: str, run: SearchedRun | None = None) -> pa.Table:
        """The hits under one name. The confident ones are held against the run, if it is given."""
        every = self.runs.get(name, [])
        every, on_masses = settled(*(checked_in_run(every, run) if run else checked(every)))
        hits, warnings = _confident(every), [*self.metadata.warnings, *on_masses]
        if run:
            placement = Placement(hits, run)
            placement.check(self.path)
            hits, warnings = placement.hits(), [*warnings, *placement.warnings()]
            others = [hit for hit in every if not hit.is_confident_target]
            every = hits + Placement(others, run).hits()
        return psm_table(every, replace(self.metadata, warnings=(*warnings, *_doubts(hits))))

    def name_of(self, run: SearchedRun | None) -> str:
        """What the file calls a run: its name, or else the one whose hits its spectra confirm."""
        if len(self.runs) <= 1:
            return next(iter(self.runs), "")
        remedy = "Give it together with the spectra of one of them"
        if run:
            names = [name for name in self.runs if searched_name(name).lower() == run.name.lower()]
            names = names or [name for name, hits in self.runs.items() if _are_of(hits, run)]
            if len(names) == 1:
                log.info(f"{self.path}: of its {len(self.runs)} runs, {run.name} is '{names[0]}'")
                return names[0]
            remedy = f"Check that {run.name} is among them, and name its file as they do"
        shown = [*list(self.runs)[:MAX_NAMES_SHOWN], "..."][: len(self.runs)]
        raise FileError(self.path, f"it covers several runs ({', '.join(shown)})", remedy)


def import_hits(
    path: Path, confidence: Confidence, run: SearchedRun | None, searched_decoys: bool = False
) -> pa.Table:
    """PSMS with all hits of one run, decoys too. They are checked against `run`, if given."""
    results = SearchResults.read(path, confidence, searched_decoys)
    return results.psms(results.name_of(run), run)


def import_psms(path: Path, confidence: Confidence, run: SearchedRun | None = None) -> pa.Table:
    """The confident PSMs of one run, for work that involves no study."""
    return confident_targets(import_hits(path, confidence, run))


def _are_of(hits: Sequence[Hit], run: SearchedRun) -> bool:
    return Placement(checked_in_run(_confident(hits) or hits, run).hits, run).is_confirmed


def _doubts(hits: Sequence[Hit]) -> Iterator[str]:
    of_all = f"of {len(hits):,} PSMs"
    if unplaced := [hit.peptide for hit in hits if has_unplaced(hit.peptide)]:
        yield (
            f"{len(unplaced):,} {of_all} have mass that no stated modification explains. "
            f"It is kept as a shift without a site, as in {unplaced[0]}."
        )
    if unchecked := sum(bool(hit.written) and not hit.precursor_mz > 0 for hit in hits):
        yield (
            f"{unchecked:,} {of_all} have no precursor to check their peptides against, so fixed "
            "modifications may be missing. The run's MS/MS spectra would supply it."
        )
    if guessed := [hit for hit in hits if hit.unitless_time > 0 and hit.rt_min > 0]:
        unit = "minutes" if guessed[0].rt_min == guessed[0].unitless_time else "seconds"
        yield f"The times of {len(guessed):,} {of_all} state no unit, and were taken as {unit}."


def _confident(hits: Sequence[Hit]) -> list[Hit]:
    return [hit for hit in hits if hit.is_confident_target]


def _score(hits: Sequence[Hit]) -> Score:
    if any(not math.isnan(hit.mascot_score) for hit in hits):
        return Score.MASCOT
    has_expectations = any(not math.isnan(hit.expectation) for hit in hits)
    return Score.EXPECTATION if has_expectations else Score.OF_FILE
