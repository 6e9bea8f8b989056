"""Importing the confident PSMs of another engine's results."""

import logging
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pyarrow as pa

from isoflow.errors import FileError
from isoflow.identify.confidence import Confidence
from isoflow.identify.hits import Hit, psm_table
from isoflow.identify.open_search import is_open_search, with_mass_difference
from isoflow.identify.placement import Placement
from isoflow.identify.proforma import has_unplaced
from isoflow.identify.readers import PLAIN, recognise
from isoflow.identify.searched_run import SearchedRun

__all__ = ["SearchResults", "SearchedRun", "import_psms"]

log = logging.getLogger(__name__)

MAX_NAMES_SHOWN = 6


@dataclass(frozen=True)
class SearchResults:
    """The confident hits of one file, by the name that it gives each run."""

    path: Path
    runs: dict[str, list[Hit]]
    rule: str

    @classmethod
    def read(cls, path: Path, confidence: Confidence) -> Self:
        kind, reader = recognise(path)
        hits = reader(path)
        try:
            select, rule = confidence.choose(hits)
        except ValueError as error:
            remedy = "Choose another confidence rule, or search again with decoys"
            raise FileError(path, str(error), remedy) from None
        runs = defaultdict(list)
        for hit in hits:
            runs[hit.run].append(hit)
        if "" in runs and len(runs) == 2:  # some titles name no run, and there is only one
            runs = defaultdict(list, {max(runs): hits})
        confident = {name: select(runs[name]) for name in sorted(runs)}
        if kind != PLAIN and is_open_search(hits):
            kind += " of an open search"
            confident = {n: list(map(with_mass_difference, h)) for n, h in confident.items()}
        return cls(path, confident, f"{kind}, {rule}")

    def psms(self, name: str, run: SearchedRun | None = None) -> pa.Table:
        """The PSMs under one name, held against the run if it is given."""
        hits, warnings = self.runs.get(name, []), []
        if run:
            placement = Placement(hits, run)
            placement.check(self.path)
            hits, warnings = placement.hits(), list(placement.warnings())
        if unplaced := [hit.peptide for hit in hits if has_unplaced(hit.peptide)]:
            warnings.append(
                f"{len(unplaced):,} of {len(hits):,} PSMs have mass that no stated modification "
                f"explains. It is kept as a shift without a site, as in {unplaced[0]}."
            )
        return psm_table(hits, self.rule, warnings)

    def name_of(self, run: SearchedRun | None) -> str:
        """What the file calls a run: its name, or else the one whose hits its spectra confirm."""
        if len(self.runs) <= 1:
            return next(iter(self.runs), "")
        remedy = "Give it together with the spectra of one of them"
        if run:
            names = [name for name in self.runs if name.lower() == run.name.lower()]
            names = names or [n for n, h in self.runs.items() if Placement(h, run).is_confirmed]
            if len(names) == 1:
                log.info(f"{self.path}: of its {len(self.runs)} runs, {run.name} is '{names[0]}'")
                return names[0]
            remedy = f"Check that {run.name} is among them, and name its file as they do"
        shown = [*list(self.runs)[:MAX_NAMES_SHOWN], "..."][: len(self.runs)]
        raise FileError(self.path, f"it covers several runs ({', '.join(shown)})", remedy)


def import_psms(path: Path, confidence: Confidence, run: SearchedRun | None = None) -> pa.Table:
    """The confident PSMs of one run. The table's notes hold the rule and any warnings."""
    results = SearchResults.read(path, confidence)
    return results.psms(results.name_of(run), run)
