"""Quantification against known truth, and between real replicates.

The series have a seed that the method was not developed on. A quarter of the peptides rise and a
quarter fall, retention times are warped, loading varies by 25%, and 5% of the peptides are absent
from each sample. The simulated series has 720 identifiable peptides among 7,200 others. The others
scale the isotope peaks of a real run's identified peptides, and drop what falls below the scan's
faintest peak, so their runs share one set of peak shapes and interferences.

Every peptide that some run identified counts. It is due a value in a sample where its monoisotope
shows in three scans, or in the simulated series where two isotopes do. A match between runs is
false if the peptide is absent, or the feature is more than 0.15 min from it. An extraction is false
if the peptide is absent.

The peers' values are divided by isoflow's factors, and then get the same medians and slopes.

The real qc runs are 1.7 min slices up to 1.1 min apart, so many of their features are cut short.
"""

from dataclasses import replace
from pathlib import Path

import lfq_peers
import numpy as np
import pandas as pd
from known_truth.designs import DEEPISO_SERIES
from known_truth.series import KnownSeries
from known_truth.spiking import spike_run

from isoflow import detect_features
from isoflow.core.columns import optional_column
from isoflow.core.threads import thread_count
from isoflow.design.study import Run
from isoflow.detectors import load_detector
from isoflow.identify.imported.results import import_psms
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.tables import MATCHES
from isoflow.quantify import replicates
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.matrices import counts, medians
from isoflow.quantify.study import Quantities, sample_summary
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
        for tool, metrics in against_peers(series).items():
            figures[name, tool] = metrics
    return pd.DataFrame(figures).round(4)


def against_peers(series: KnownSeries) -> dict[str, dict[str, float]]:
    runs, found = series.quantify()
    figures = {"features": series.metrics(False), "isoflow": series.metrics_of(runs, found)}
    for peer, peptides in _peers(series, found).items():
        figures[peer] = series.accuracy(peptides)
    return figures


def _peers(series: KnownSeries, found: Quantities) -> dict[str, Abundances]:
    names, factors = found.consensus.runs, optional_column(found.runs, "loading")
    maps, tables = dict(zip(names, series.maps, strict=True)), {}
    for peer, values in lfq_peers.abundances(maps, pd.concat(series.psms)).items():
        wide = values.pivot_table("amount", "peptide", "run").reindex(
            found.peptides.names, columns=names
        )
        by_run = wide.to_numpy() / factors
        by_sample = replicates.by_sample(by_run, series.study, medians)
        tables[peer] = replace(found.peptides, by_measurement=by_run, by_sample=by_sample)
    return tables


def real_replicates(runs: list[Path], psms: Path) -> dict[str, pd.DataFrame]:
    """The runs as replicates of one sample."""
    series = KnownSeries()
    for run in runs:
        features, matches = detect_features(run), MATCHES.schema.empty_table()
        if (path := psms / f"{run.stem}.tsv").exists():
            matches = match_psms(import_psms(path, Confidence()), features)
            given = pd.read_csv(path, sep="\t")
            series.psms.append(given.assign(run=run.stem, protein=given["peptide"]))
        series.study.runs.append(Run(0, run.stem, "", "all", "", "", "", "", None))
        series.tables.append((features, matches))
        series.maps.append(build_map(run, list(read_spectra(run, {1}))))
    found = {mode: series.quantify(extraction)[1] for mode, extraction in MODES.items()}
    by_mode = {}
    for mode, quantities in found.items():
        summary = sample_summary(series.study, quantities).drop(columns="sample")
        by_mode[mode] = (
            quantities.runs.select(ALIGNMENT_COLUMNS).to_pandas().merge(summary, "cross")
        )
    tables = {"Quantifying": pd.concat(by_mode)}
    if series.psms:
        others = {"features": found["features"].peptides} | _peers(series, found["extraction"])
        tables["CVs on shared values of"] = _shared_cvs(found["extraction"].peptides, others)
    return tables


def _shared_cvs(ours: Abundances, others: dict[str, Abundances]) -> pd.DataFrame:
    """Median CVs over each tool's own values, and over those that both tools have."""
    rows = {}
    for tool, theirs in others.items():
        is_shared = ~np.isnan(ours.by_measurement + theirs.by_measurement)
        rows[tool] = {"shared_peptides": np.sum(is_shared.sum(axis=1) > 1)}
        for name, values in (("isoflow", ours.by_measurement), ("other", theirs.by_measurement)):
            rows[tool] |= {
                f"values_{name}": counts(values).sum(),
                f"cv_{name}": _median_cv(values),
                f"shared_cv_{name}": _median_cv(np.where(is_shared, values, np.nan)),
            }
    return pd.DataFrame(rows).T.round(3)


def _median_cv(values: np.ndarray) -> float:
    """After each run is divided by its median ratio, so that normalisation plays no part."""
    logs = np.log(values[counts(values) == values.shape[1]])
    factors = np.exp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
    return np.nanmedian(replicates.coefficients_of_variation(values / factors))
