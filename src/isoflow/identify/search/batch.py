"""Searching several runs with one engine, so that they share its index."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from isoflow.core.batches import passed_over_on_failure
from isoflow.core.files import MB
from isoflow.core.processes import in_processes, usable_processes
from isoflow.identify.engines.engine import Engine
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.search.parts import CANDIDATES
from isoflow.identify.search.run import search_run
from isoflow.spectra.features import FEATURES
from isoflow.spectra.msms import MSMS

# Small runs are searched side by side, up to this much MS/MS. A large one is shared out by itself.
SIDE_BY_SIDE_BYTES = 100 * MB


class RunFiles(NamedTuple):
    """A run's files of MSMS and FEATURES, and where its results go."""

    msms: Path
    features: Path | None  # None for a search that is not guided
    stem: Path  # the path of its results, without a suffix
    candidates: Sequence[Path] = ()  # of all its parts, if it was searched in parts

    def tables(self) -> tuple[pa.Table, pa.Table | None]:
        return MSMS.read(self.msms), FEATURES.read(self.features) if self.features else None


def search_batch(
    engine: Engine,
    runs: Sequence[RunFiles],
    confidence: Confidence,
    store: Callable[[pa.Table, Path], None],
) -> None:
    """Search each run, and `store` its PSMS and stem. If one of several fails, it is skipped."""
    threads, largest = engine.resources.threads, max(run.msms.stat().st_size for run in runs)
    processes = usable_processes(min(len(runs), threads, SIDE_BY_SIDE_BYTES // (largest + 1)))
    if processes > 1:
        engine.prepare()
        memory_mb = engine.resources.memory_mb
        engine.resources = replace(
            engine.resources,
            threads=math.ceil(threads / processes),
            memory_mb=memory_mb and math.ceil(memory_mb / processes),
        )

    def search(run: RunFiles) -> None:
        with passed_over_on_failure(run.msms, len(runs)):
            (msms, features), parts = run.tables(), list(map(CANDIDATES.read, run.candidates))
            store(search_run(engine, msms, confidence, run.stem, features, parts), run.stem)

    list(in_processes(search, runs, processes))
