"""Accuracy and cost on a timsTOF run, and on that run laid end to end ten times."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
from tools import WORK, execute, output_of

from isoflow.evaluate.recall import Evaluation


def repeated(run: Path, copies: int) -> Path:
    """The copies of a frame point at the same bytes."""
    folder = WORK / f"{run.stem}_x{copies}.d"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for file in run.iterdir():
        shutil.copyfile(file, folder / file.name)
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database:
        frames = pd.read_sql("SELECT * FROM Frames", database)
        span = frames["Time"].max() - frames["Time"].min() + 1
        for copy in range(1, copies):
            later = frames.assign(
                Id=frames["Id"] + copy * frames["Id"].max(), Time=frames["Time"] + copy * span
            )
            later.to_sql("Frames", database, if_exists="append", index=False)
    return folder


def against_psms(run: Path, psms: Path) -> pd.DataFrame:
    execute("isoflow", run)  # so that nothing is compiled while it is timed
    costs = {"once": execute("isoflow", run), "ten times": execute("isoflow", repeated(run, 10))}
    features, every = (pd.read_csv(path, sep="\t") for path in (output_of("isoflow", run), psms))
    rows = {name: vars(cost) for name, cost in costs.items()}
    rows["once"] |= Evaluation(features, every).summary()
    is_low = every["mz"] < every["mz"].median()
    for name, half in (("lower half of m/z", every[is_low]), ("upper half", every[~is_low])):
        rows[name] = Evaluation(features, half.reset_index(drop=True)).summary()
    return pd.DataFrame(rows).round(2)
