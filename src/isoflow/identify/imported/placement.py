"""Holding hits against the run that they should belong to."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

from isoflow.core.errors import FileError
from isoflow.identify.imported.searched_run import Scan, SearchedRun
from isoflow.identify.psms.hits import Hit
from isoflow.identify.psms.tables import COISOLATED, PRIMARY
from isoflow.identify.titles import says_coisolated

TIME_SLACK = 0.5  # minutes
CHANCE_FINDS = 2
CHECK_THE_RUN = "Check that these results come from this run"
WRONG_UNITS = {60: "seconds where minutes are due", 1 / 60: "minutes where seconds are due"}


class Placement:
    """Hits beside the spectra that confirm them."""

    def __init__(self, hits: Sequence[Hit], run: SearchedRun) -> None:
        self._run = run
        self._pairs = [(hit, run.find(hit)) for hit in hits]
        self._retimed = [(hit, scan) for hit, scan in self._pairs if scan and _differ(hit, scan)]
        if 2 * len(self._retimed) <= len(hits):  # a wrong unit holds for all; these are chance
            self._pairs = [(h, None if s and _differ(h, s) else s) for h, s in self._pairs]
            self._retimed = []
        unfound = [hit for hit, scan in self._pairs if not scan]
        self._found = len(hits) - len(unfound)
        self._outside = [hit for hit in unfound if self._is_outside(hit.rt_min)]
        # A table may give apex times and no spectra, and a run may be stripped of its MS/MS.
        self._missing = [
            hit
            for hit in unfound
            if not _can_match(hit)
            or (len(run.msms) and _names_spectrum(hit) and not self._is_outside(hit.rt_min))
        ]

    @property
    def is_confirmed(self) -> bool:
        """Whether most hits have their spectrum. The run may be a slice of what was searched."""
        inside = len(self._pairs) - len(self._outside)
        return 2 * self._found > inside and self._found > min(len(self._outside), CHANCE_FINDS)

    def check(self, path: Path) -> None:
        """Refuse hits of which most are from another run, or in another unit of time."""
        if self.is_confirmed:
            return
        name, (first, last) = self._run.name, self._run.rt_range
        if 2 * len(self._outside) > len(self._pairs):
            cause = f"most of its times lie outside {name} ({first:.1f} to {last:.1f} min)"
            for unit, wording in WRONG_UNITS.items():
                still_outside = sum(self._is_outside(hit.rt_min / unit) for hit, _ in self._pairs)
                if 2 * still_outside < len(self._pairs) and not self._missing:
                    raise FileError(path, cause, f"They look like {wording}; convert them")
            raise FileError(path, cause, CHECK_THE_RUN)
        if len(self._missing) > self._found:
            cause = f"{name} has no such spectrum and precursor for {self._count(self._missing)}"
            raise FileError(path, cause, CHECK_THE_RUN)

    def hits(self) -> list[Hit]:
        """With the run's own ids and times. Those still without a time or m/z are left out."""
        return [
            _as_measured(hit, scan) if scan else hit
            for hit, scan in self._pairs
            if scan or _can_match(hit)
        ]

    def warnings(self) -> Iterator[str]:
        if self._retimed:
            ratio = median(hit.rt_min / max(scan.rt_min, 1e-9) for hit, scan in self._retimed)
            units = (wording for unit, wording in WRONG_UNITS.items() if 0.9 < ratio / unit < 1.1)
            fault = next(units, "not those of their spectra")
            count = self._count([hit for hit, _ in self._retimed])
            yield f"The times of {count} are {fault}. The run's own times are used."
        if untimed := [hit for hit in self._missing if not _can_match(hit)]:
            yield f"Left out, with no time and no fitting spectrum: {self._count(untimed)}."
        if timed := [hit for hit in self._missing if _can_match(hit)]:
            yield f"The run has no such spectrum and precursor for {self._count(timed)}."
        if self._outside:
            yield f"Outside the run's time range: {self._count(self._outside)}."

    def _is_outside(self, rt: float) -> bool:
        first, last = self._run.rt_range
        return rt < first - TIME_SLACK or rt > last + TIME_SLACK

    def _count(self, some: Sequence[Hit]) -> str:
        example = f"{some[0].peptide} {some[0].native_id}".strip()
        return f"{len(some):,} of {len(self._pairs):,} PSMs (such as {example})"


def _as_measured(hit: Hit, scan: Scan) -> Hit:
    inv_k0 = scan.inv_k0 or hit.inv_k0
    kind = COISOLATED if says_coisolated(hit.native_id) else PRIMARY
    measured = {"native_id": scan.native_id, "rt_min": scan.rt_min, "unitless_time": math.nan}
    return replace(hit, **measured, inv_k0=inv_k0, kind=kind)  # type: ignore[arg-type]


def _can_match(hit: Hit) -> bool:
    return not math.isnan(hit.rt_min + hit.mz)


def _differ(hit: Hit, scan: Scan) -> bool:
    return abs(hit.rt_min - scan.rt_min) > TIME_SLACK


def _names_spectrum(hit: Hit) -> bool:
    return hit.scan is not None or hit.index is not None or "=" in hit.native_id
