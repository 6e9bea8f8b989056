"""report.html: one file that works offline."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.samplesheet import Run
from isoflow.tables import notes_of

LOW_MATCHED_SHARE = 0.8
SLOPE_EDGES = np.linspace(-2.05, 2.05, 42)


@dataclass(frozen=True)
class RunSummary:
    run: Run
    survey: dict[str, float]
    features: int
    psms: int | None  # None for a run that was neither searched nor given identifications
    rule: str
    misses: Counter[str]

    @classmethod
    def of(cls, run: Run, features: pa.Table, matches: pa.Table | None) -> "RunSummary":
        if matches is None:
            return cls(run, notes_of(features), len(features), None, "", Counter())
        misses = Counter(matches["reason"].drop_null().to_pylist())
        rule = notes_of(matches)["rule"]
        return cls(run, notes_of(features), len(features), len(matches), rule, misses)

    @property
    def matched_share(self) -> float | None:
        return 1 - self.misses.total() / self.psms if self.psms else None

    @property
    def warning(self) -> str | None:
        if self.features == 0:
            return "No features were found. Check that it is a high-resolution run of peptides."
        if self.psms == 0:
            return "It has no confident identifications. Check the FASTA and the modifications."
        if self.matched_share is not None and self.matched_share < LOW_MATCHED_SHARE:
            return "Few identifications match a feature. Check that they come from this run."
        return None


@dataclass(frozen=True)
class GroupSummary:
    name: str
    peptides: int
    slope_index: float
    slope_log: float
    histogram: list[float]  # heights from 0 to 1, between SLOPE_EDGES


def render_report(
    runs: list[RunSummary],
    slopes: pa.Table,
    versions: Mapping[str, str],
    settings: Mapping[str, Any],
) -> str:
    frame: pd.DataFrame = slopes.to_pandas()
    plotted = "slope_log" if frame["slope_log"].notna().any() else "slope_index"
    fitted = frame.dropna(subset="slope_index")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("isoflow.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = _figure
    return environment.get_template("report.html.jinja").render(
        runs=runs,
        peptides=len(frame),
        groups=[_summarise(str(name), rows, plotted) for name, rows in fitted.groupby("group")],
        plotted=plotted,
        versions=versions,
        settings=settings,
    )


def _summarise(name: str, rows: pd.DataFrame, plotted: str) -> GroupSummary:
    counts, _ = np.histogram(rows[plotted].dropna().clip(-2, 2), SLOPE_EDGES)
    medians = [rows[column].dropna().median() for column in ("slope_index", "slope_log")]
    return GroupSummary(
        name, len(rows), medians[0], medians[1], list(counts / max(counts.max(), 1))
    )


def _figure(value: float | None, style: str = ",") -> str:
    return "–" if value is None or np.isnan(value) else format(value, style).replace("-", "−")
