"""Time and memory, as ratios between processes that ran in turn on one machine."""

import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
from tools import WORK, Cost, execute

from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.reader import read_spectra

REPEATS = 3


def _median_costs(jobs: dict[str, tuple[str, Path]]) -> pd.DataFrame:
    costs: dict[str, list[Cost]] = {name: [] for name in jobs}
    for _ in range(REPEATS):
        for name, job in jobs.items():
            costs[name].append(execute(*job))
    seconds = {name: statistics.median(c.seconds for c in runs) for name, runs in costs.items()}
    table = pd.DataFrame({"seconds": seconds})
    table["time ratio"] = table["seconds"] / table["seconds"].iloc[0]
    table["MB"] = [round(max(cost.megabytes for cost in runs)) for runs in costs.values()]
    return table.round(2)


def against_peers(run: Path) -> pd.DataFrame:
    table = _median_costs({tool: (tool, run) for tool in ("isoflow", "multiplex", "biosaur2")})
    with tempfile.TemporaryDirectory() as empty_cache:
        cold = execute("isoflow", run, NUMBA_CACHE_DIR=empty_cache)
    ratio = cold.seconds / table["seconds"].iloc[0]
    table.loc["isoflow, first start"] = [cold.seconds, ratio, round(cold.megabytes)]
    return table.round(2)


def scaling(run: Path) -> pd.DataFrame:
    """The run's MS1 scans once, and ten times end to end."""
    scans = list(read_spectra(run, {1}))
    duration = max(scan.rt for scan in scans) + 0.1
    jobs = {}
    for copies in (1, 10):
        path = WORK / f"{run.stem}_x{copies}.mzML"
        if not path.exists():
            repeated = [
                replace(scan, rt=scan.rt + copy * duration, native_id=f"copy={copy} scan={number}")
                for copy in range(copies)
                for number, scan in enumerate(scans)
            ]
            write_mzml(repeated, path)
        jobs[f"{copies} times"] = ("isoflow", path)
    return _median_costs(jobs)
