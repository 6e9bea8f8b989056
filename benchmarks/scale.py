"""The steps over a whole study, on drawn runs of about 100,000 features."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from known_truth.features import ENVELOPE, HALF_LENGTH, IonPool
from tools import HERE, WORK, measure

from isoflow.core.arrays import expand_ranges
from isoflow.core.provenance import software_versions
from isoflow.core.tables import write_parquet
from isoflow.design.study import Run, Study
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.quantify.extraction.chromatograms import extract_chromatograms, write_chromatograms
from isoflow.quantify.extraction.tables import TARGETS
from isoflow.simulate.design import SeriesDesign
from isoflow.spectra.features import FEATURES
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.tiling import Tile

SIZES = (100, 300, 1000)
DURATION, SCANS_PER_MINUTE = 120, 30
ORIGIN = {
    "search_engine": "sage",
    "fixed_mods": "",
    "variable_mods": "",
    "database": "",
    "sheet": "",
}
STEPS = ("fdr", "link", "quantify", "slopes", "compare", "export_study", "report")


def draw_runs(count: int, folder: Path) -> list[Run]:
    """80,000 features of a common pool and 20,000 of their own, in samples of two replicates."""
    pool = IonPool.random(82_000, identified=30_000, duration=DURATION, seed=0)
    design = SeriesDesign(tuple(range(1, count // 2 + 1)), 2, warp=1, loading_cv=0.2, withheld=0.4)
    runs = []
    for injection in design.injections():
        key, condition = injection.name, "ab"[injection.sample_number % 2]
        for kind, table in zip(
            ("features", "hits"), pool.draw(injection, strays=20_500), strict=True
        ):
            write_parquet(table, folder / f"{key}.{kind}.parquet")
        runs.append(
            Run(0, key, key, injection.sample, "", "", "", condition, injection.concentration)
        )
    return runs


def lend_chromatograms(runs: list[Run], folder: Path) -> None:
    """The first run's, from a map drawn of its features, stand for those of all."""
    features = FEATURES.read(folder / f"{runs[0].key}.features.parquet").to_pandas()
    bounds = (SCANS_PER_MINUTE * features[name].to_numpy() for name in ("rt_start", "rt_end"))
    row, scan = expand_ranges(*(np.ceil(bound).astype(int).clip(min=0) for bound in bounds))
    mz, charge, apex, area = features[["mz", "charge", "rt_apex", "intensity"]].to_numpy()[row].T
    height = area * np.exp(-4 * ((scan / SCANS_PER_MINUTE - apex) / HALF_LENGTH) ** 2)
    mz = (mz + np.arange(len(ENVELOPE))[:, None] * ISOTOPE_STEP / charge).ravel()
    order = np.lexsort((mz, scan := np.tile(scan, len(ENVELOPE))))
    offsets = np.searchsorted(scan[order], np.arange(scan.max() + 2))
    rt = np.arange(scan.max() + 1) / SCANS_PER_MINUTE
    peaks = PeakMap(rt, offsets, mz[order], np.outer(ENVELOPE, height).ravel()[order])
    targets = TARGETS.read(folder / f"{runs[0].key}.targets.parquet")
    write_chromatograms(extract_chromatograms([Tile.of(peaks)], targets), folder / "chromatograms")
    for run in runs:
        (folder / f"{run.key}.chromatograms.parquet").unlink(missing_ok=True)
        (folder / f"{run.key}.chromatograms.parquet").symlink_to("chromatograms")


def prepare(runs: list[Run], folder: Path) -> None:
    Study(runs, []).save(folder / "study.json")
    groups = json.loads((HERE.parent / "nextflow_schema.json").read_text())["$defs"].values()
    settings = {
        n: about.get("default") for group in groups for n, about in group["properties"].items()
    }
    (folder / "settings.json").write_text(json.dumps(settings | {"device": "cpu"}))
    (folder / "versions.json").write_text(json.dumps(software_versions() | {"nextflow": ""}))


def command_of(step: str) -> tuple[list[str], bytes]:
    more = ["versions.json", "settings.json"] * (step == "report")
    given = json.dumps(ORIGIN if step == "export_study" else {}).encode()
    return [sys.executable, "-m", "isoflow", "step", step, "study.json", *more], given


def study_steps(sizes: tuple[int, ...] = SIZES) -> pd.DataFrame:
    rows = {}
    with tempfile.TemporaryDirectory(dir=WORK) as name:
        runs = draw_runs(max(sizes), folder := Path(name))
        for size in sizes:
            prepare(runs[:size], folder)
            for step in STEPS:
                if step == "quantify":
                    lend_chromatograms(runs[:size], folder)
                command, given = command_of(step)
                cost = measure(command, folder / step, cwd=folder, input=given)
                rows[step, size] = {"CPU seconds": cost.cpu_seconds, "MB": cost.megabytes}
    return pd.DataFrame(rows).T.unstack().loc[list(STEPS)].round()
