"""What the report keeps of each run: a few figures, and plots whose size has a bound."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, bin_edges
from isoflow.core.columns import optional_column
from isoflow.design.study import Run
from isoflow.identify.calibration import Calibration
from isoflow.identify.precursors.matching import calculated_mz
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.tables import MATCHES
from isoflow.peptides.enzymes import Enzyme
from isoflow.peptides.notation import bare_sequence
from isoflow.report.payload import Plot, evenly
from isoflow.report.runs.digestion import missed_cleavages
from isoflow.spectra.features import FEATURES, FeatureMetadata

BINS = 50
PROBABILITY_EDGES = np.linspace(0, 1, 21)
ERROR_POINTS = 1500
TREND_POINTS = 100
TIC_POINTS, ALL_TIC_POINTS = 500, 60_000  # the most for one run, and for all
MIN_ERRORS = 10  # fewer say nothing of the calibration


@dataclass(frozen=True)
class RunSummary:
    run: Run
    statistics: FeatureMetadata
    features: int
    psms: int | None  # None for a run that was neither searched nor given identifications
    matched: int
    matched_deepiso: int
    misses: Counter[str]
    identification: PsmMetadata
    error_ppm: float  # the precursors' median error; NaN if unknown
    drift_ppm: float  # how far it moves during the run
    plots: Plot

    @classmethod
    def of(
        cls, run: Run, features: pa.Table, matches: pa.Table | None, enzyme: Enzyme | None = None
    ) -> Self:
        psms = MATCHES.empty() if matches is None else matches
        matched = psms["feature_id"].drop_null().to_numpy()
        is_identified = np.isin(features["feature_id"].to_numpy(), matched)
        (rt, error), metadata = _mass_errors(psms), MATCHES.metadata(psms)
        usual_mz = np.nanmedian(psms["mz"]) if len(rt) else np.nan
        trend = (metadata.calibration or Calibration()).error(rt, np.full(len(rt), usual_mz))
        trend *= 1e6 / usual_mz
        dots, line = evenly(len(rt), ERROR_POINTS), evenly(len(rt), TREND_POINTS)
        plots = _feature_histograms(features, is_identified) | {
            "psm_score": _histogram(psms["score"].to_numpy(), psms["reason"].is_null().to_numpy()),
            "length": _length_histogram(psms),
            "missed": enzyme and missed_cleavages(psms, enzyme),
            "error": {"rt": rt[dots], "ppm": error[dots], "total": len(rt)},
            "trend": {"rt": rt[line], "ppm": trend[line]},
        }
        return cls(
            run,
            FEATURES.metadata(features),
            len(features),
            None if matches is None else len(matches),
            len(matched),
            len(psms["thesis_feature_id"].drop_null()),
            Counter(psms["reason"].drop_null().to_pylist()),
            metadata,
            float(np.median(error)) if len(rt) >= MIN_ERRORS else np.nan,
            float(np.ptp(np.quantile(trend, [0.02, 0.98]))) if len(rt) >= MIN_ERRORS else np.nan,
            plots,
        )

    @property
    def matched_share(self) -> float:
        return self.matched / self.psms if self.psms else np.nan

    @property
    def deepiso_share(self) -> float:
        return self.matched_deepiso / self.psms if self.psms else np.nan

    @property
    def has_mobility(self) -> bool:
        return bool(self.plots["inv_k0"]["whole"].any())

    @property
    def peak_width_s(self) -> float:
        return np.nan if self.statistics.is_width_assumed else 60 * self.statistics.peak_width_min


def ion_current(tic: pa.Table, runs: int) -> Plot:
    """The total ion chromatogram, averaged over adjacent scans to even out FAIMS and segments."""
    rt, intensity = (column.to_numpy() for column in tic.sort_by("rt_min").columns)
    starts = np.arange(0, len(rt), len(rt) // min(TIC_POINTS, ALL_TIC_POINTS // runs + 1) + 1)
    sizes = np.diff(starts, append=len(rt))
    return {
        "rt": np.add.reduceat(rt, starts) / sizes,
        "intensity": np.add.reduceat(intensity, starts) / sizes,
    }


def _mass_errors(psms: pa.Table) -> tuple[FloatArray, FloatArray]:
    """Retention times, rising, and errors in ppm, of the PSMs whose peptide has a known m/z."""
    rt = psms["rt_min"].to_numpy()
    error = (psms["mz"].to_numpy() / calculated_mz(psms) - 1) * 1e6
    rows = np.flatnonzero(np.isfinite(rt + error))
    rows = rows[np.argsort(rt[rows], kind="stable")]
    return rt[rows], error[rows]


def _feature_histograms(features: pa.Table, is_identified: BoolArray) -> Plot:
    values = {name: features[name].to_numpy() for name in ("mass", "mz", "rt_apex", "score")}
    values["inv_k0"] = optional_column(features, "inv_k0")
    intensity, charge = features["intensity"].to_numpy(), features["charge"].to_numpy()
    values["intensity"] = np.log10(np.where(intensity > 0, intensity, np.nan))
    values["charge"], values["probability"] = charge, features["probability"].to_numpy()
    edges = {"charge": np.arange(0.5, charge.max(initial=4) + 1), "probability": PROBABILITY_EDGES}
    return {name: _histogram(x, is_identified, edges.get(name)) for name, x in values.items()}


def _length_histogram(psms: pa.Table) -> Plot:
    """Of the sequences that pass, and of those among them that have a feature."""
    passing = psms.filter(psms["passes"])
    sequences, with_feature = (
        set(map(bare_sequence, table["peptide"].unique().to_pylist()))
        for table in (passing, passing.filter(passing["reason"].is_null()))
    )
    lengths = np.array(list(map(len, sequences)), float)
    edges = np.arange(lengths.min(initial=8) - 0.5, lengths.max(initial=12) + 1)
    return _histogram(lengths, np.array([s in with_feature for s in sequences], bool), edges)


def _histogram(values: FloatArray, is_part: BoolArray, edges: FloatArray | None = None) -> Plot:
    """Counts of all values, and of a part of them."""
    is_known = np.isfinite(values)
    if edges is None:
        edges = bin_edges(values[is_known], BINS)
    whole, part = (np.histogram(values[rows], edges)[0] for rows in (is_known, is_known & is_part))
    return {"x": (edges[1:] + edges[:-1]) / 2, "whole": whole, "part": part}
