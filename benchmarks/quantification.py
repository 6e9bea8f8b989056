"""Quantification against known truth, between real replicates, and at scale."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
from known_truth.series import KnownSeries
from known_truth.studies import quantify_hits
from tools import measure

from isoflow import detect_features
from isoflow.core.tables import MATCHES, write_parquet
from isoflow.core.threads import thread_count
from isoflow.design.study import Run, Study
from isoflow.detectors import load_detector
from isoflow.identify.confidence import Confidence
from isoflow.identify.matching import match_psms
from isoflow.identify.results import import_psms
from isoflow.quantify.study import sample_summary
from isoflow.simulate.design import DEEPISO_SERIES, SeriesDesign
from isoflow.simulate.features import IonPool
from isoflow.simulate.series import Mixture
from isoflow.simulate.spiking import spike_run
from isoflow.spectra.reader import build_map, read_spectra

DESIGN = replace(DEEPISO_SERIES, seed=101)  # not a seed that the method was developed on
ALIGNMENT_COLUMNS = ["run", "alignment", "residual_min", "residual_ppm", "extracted"]
MODES = {"features": False, "extraction": True}
STEPS = ("fdr", "link", "quantify", "slopes", "compare")


def known_series(runs: list[Path], psms: Path) -> pd.DataFrame:
    sources = {"simulated": Mixture.random(DESIGN).measure(DESIGN)}
    for run in runs:
        table = pd.read_csv(psms / f"{run.stem}.tsv", sep="\t")
        sources[run.stem] = spike_run(build_map(run, list(read_spectra(run, {1}))), table, DESIGN)
    figures = {}
    for name, source in sources.items():
        series = KnownSeries.detect(source, load_detector("lattice"), thread_count(None))
        for mode, extraction in MODES.items():
            figures[name, mode] = series.metrics(extraction)
    return pd.DataFrame(figures).round(4)


def replicates(runs: list[Path], psms: Path) -> pd.DataFrame:
    """The runs as replicates of one sample."""
    measured = []
    for run in runs:
        features, matches = detect_features(run), MATCHES.schema.empty_table()
        if (path := psms / f"{run.stem}.tsv").exists():
            matches = match_psms(import_psms(path, Confidence()), features)
        measured.append((features, matches))
    study = Study([Run(0, run.stem, "", "all", "", "", "", "", None) for run in runs], [])
    maps = [build_map(run, list(read_spectra(run, {1}))) for run in runs]
    tables = {}
    for mode, extraction in MODES.items():
        _, found = quantify_hits(study, measured, maps=maps if extraction else None)
        table = found.runs.select(ALIGNMENT_COLUMNS).to_pandas()
        tables[mode] = table.merge(sample_summary(study, found).drop(columns="sample"), how="cross")
    return pd.concat(tables)


def scaling(sizes: tuple[int, ...] = (25, 100)) -> pd.DataFrame:
    """Runs of about 100,000 drawn features: 80,000 of a common pool, and 20,000 of their own."""
    pool = IonPool.random(82_000, identified=30_000, duration=120, seed=0)
    design = SeriesDesign(tuple(range(1, 51)), 2, warp=1, loading_cv=0.2, withheld=0.4)
    rows, runs = {}, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for injection in design.injections():
            key, condition = injection.name, "ab"[injection.sample_number % 2]
            tables = pool.draw(injection, strays=20_500)
            for kind, table in zip(("features", "hits"), tables, strict=True):
                write_parquet(table, folder / f"{key}.{kind}.parquet")
            level = injection.concentration
            runs.append(Run(0, key, key, injection.sample, "", "", "", condition, level))
        for size in sizes:
            Study(runs[:size], []).save(folder / "study.json")
            command = [sys.executable, "-m", "isoflow", "step"]
            options = {"cwd": folder, "input": b"{}"}
            costs = [measure([*command, s, "study.json"], folder / s, **options) for s in STEPS]
            rows[size] = {step: cost.seconds for step, cost in zip(STEPS, costs, strict=True)}
            rows[size] |= {
                "seconds": sum(rows[size].values()),
                "MB": max(cost.megabytes for cost in costs),
            }
    return pd.DataFrame(rows).T.round(1)
