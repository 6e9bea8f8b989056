"""Time and memory, as ratios between processes that ran in turn on one machine.

The runs are uncompressed. The pipeline's cost for a further run is from six copies against two,
with Nextflow's own CPU and the study's steps included.
"""

import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median

import pandas as pd
from tools import THIS, WORK, Cost, execute, measure

from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.reader import read_spectra

REPEATS = 5
COPIES = 10
STUDY_SIZES, STUDY_ROUNDS = (2, 6), 5


def _median_costs(jobs: dict[str, tuple[str, Path]], repeats: int = REPEATS) -> pd.DataFrame:
    rounds = [{name: vars(execute(*job)) for name, job in jobs.items()} for _ in range(repeats)]
    costs = pd.concat(pd.DataFrame(costs_by_tool).T for costs_by_tool in rounds)
    first = costs["seconds"].to_numpy()[:: len(jobs)].repeat(len(jobs))
    by_job = costs.assign(ratio=costs["seconds"] / first).groupby(level=0, sort=False)
    table = by_job.median().assign(megabytes=by_job["megabytes"].max().round())
    return table.assign(least=by_job["ratio"].min(), most=by_job["ratio"].max()).round(2)


def against_peers(run: Path) -> pd.DataFrame:
    peers = ("koth_ff",) if run.is_dir() else ("koth_ff", "multiplex", "biosaur2")
    execute("isoflow", run)  # so that nothing is compiled while it is timed
    table = _median_costs({tool: (tool, run) for tool in ("isoflow", *peers)})
    with tempfile.TemporaryDirectory() as empty_cache:
        cold = execute("isoflow", run, NUMBA_CACHE_DIR=empty_cache)
    table.loc["isoflow, first start"] = vars(cold) | {
        "ratio": cold.seconds / table["seconds"].iloc[0]
    }
    return table.round(2)


def scaling(run: Path) -> pd.DataFrame:
    """The run's MS1 scans once, and COPIES times end to end."""
    repeated = repeated_frames if run.is_dir() else repeated_scans
    return _median_costs({f"{n} times": ("isoflow", repeated(run, n)) for n in (1, COPIES)}, 1)


def repeated_scans(run: Path, copies: int) -> Path:
    path = WORK / f"{run.stem}_x{copies}.mzML"
    if not path.exists():
        scans = list(read_spectra(run, {1}))
        duration = max(scan.rt for scan in scans) + 0.1
        repeated = [
            replace(scan, rt=scan.rt + copy * duration, native_id=f"copy={copy} scan={number}")
            for copy in range(copies)
            for number, scan in enumerate(scans)
        ]
        write_mzml(repeated, path)
    return path


def repeated_frames(run: Path, copies: int) -> Path:
    """The copies of a frame point at the same bytes."""
    folder = WORK / f"{run.stem}_x{copies}.d"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for file in run.iterdir():
        shutil.copyfile(file, folder / file.name)
    # Or the reader would refuse so many peaks from so small a file.
    os.truncate(folder / "analysis.tdf_bin", copies * (run / "analysis.tdf_bin").stat().st_size)
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database:
        frames = pd.read_sql("SELECT * FROM Frames", database)
        span = frames["Time"].max() - frames["Time"].min() + 1
        for copy in range(1, copies):
            later = frames.assign(
                Id=frames["Id"] + copy * frames["Id"].max(), Time=frames["Time"] + copy * span
            )
            later.to_sql("Frames", database, if_exists="append", index=False)
    return folder


def study_cost(
    run: Path, copies: int, *flags: str | Path, psms: Path | None = None, checkout: Path = THIS
) -> Cost:
    """The pipeline on copies of a run, with its identifications if they are given."""
    with tempfile.TemporaryDirectory(dir=WORK) as name:
        rows = ["sample,spectra,identifications"]
        for number in range(copies):
            Path(name, f"copy{number}.mzML").hardlink_to(run)
            rows.append(f"s{number},copy{number}.mzML,{psms.absolute() if psms else ''}")
        Path(name, "sheet.csv").write_text("\n".join(rows) + "\n")
        command = [Path(sys.executable).with_name("nextflow"), "run", checkout, *flags]
        return measure([*command, "--input", "sheet.csv"], WORK.absolute() / "study", cwd=name)


def pipeline_cost(run: Path, psms: Path) -> pd.Series:
    """The CPU that one more copy of the run adds to a study, with Nextflow's own."""
    rounds, (few, many) = [], STUDY_SIZES
    for _ in range(STUDY_ROUNDS):
        seconds, peer = [], []
        for size in STUDY_SIZES:
            seconds.append(study_cost(run, size, psms=psms).cpu_seconds)
            peer += [execute("koth_ff", run).cpu_seconds for _ in range(2)]
        further = (seconds[1] - seconds[0]) / (many - few)
        rounds.append({"a further run": further, "koth_ff": median(peer)})
    costs = pd.DataFrame(rounds)
    ratios = costs["a further run"] / costs["koth_ff"]
    spread = pd.Series({"ratio": ratios.median(), "least": ratios.min(), "most": ratios.max()})
    return pd.concat([costs.median(), spread]).round(2)
