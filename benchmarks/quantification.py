"""Quantification against known truth, and between real replicates.

The series have a seed that the method was not developed on. A quarter of the peptides rise and a
quarter fall, retention times are warped, loading varies by 25%, and 5% of the peptides are absent
from each sample. The simulated series has 720 identifiable peptides among 7,200 others. The others
scale the isotope peaks of a real run's identified peptides, and drop what falls below the scan's
faintest peak, so their runs share one set of peak shapes and interferences.

Only peptides that some run identified count. Detectable means that two isotopes show in three
scans. A match between runs is false if the peptide is absent, or the feature is more than 0.15 min
from it. An extraction is false if the peptide is absent. Most of what the simulated series loses
lies under another ion's isotopes, and filling more of those gaps gives more absent peptides a
value.

The real qc runs are 1.7 min slices up to 1.1 min apart, so many of their features are cut short.
"""

from dataclasses import replace
from pathlib import Path

import koth_lfq
import pandas as pd
from known_truth.designs import DEEPISO_SERIES
from known_truth.series import KnownSeries
from known_truth.spiking import spike_run
from known_truth.studies import quantify_hits

from isoflow import detect_features
from isoflow.core.threads import thread_count
from isoflow.design.study import Run, Study
from isoflow.detectors import load_detector
from isoflow.identify.imported.results import import_psms
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.tables import MATCHES
from isoflow.quantify.study import sample_summary
from isoflow.simulate.series import Mixture
from isoflow.spectra.map_building import build_map
from isoflow.spectra.reader import read_spectra

DESIGN = replace(DEEPISO_SERIES, seed=101)  # not a seed that the method was developed on
ALIGNMENT_COLUMNS = ["run", "alignment", "residual_min", "residual_ppm", "extracted"]
MODES = {"features": False, "extraction": True}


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
        for limit, values in koth_lfq.abundances(series).items():
            figures[name, f"koth at {limit}"] = series.coverage(values)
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
