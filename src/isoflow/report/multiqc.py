"""Custom content for MultiQC."""

import html
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from isoflow.core.files import write_text
from isoflow.quantify.linking.consensus import EVIDENCE
from isoflow.report.results import RunRow
from isoflow.report.runs.checks import Verdict
from isoflow.report.runs.findings import Finding
from isoflow.report.runs.summary import RunSummary

COUNT, FACTOR = "{:,.0f}", "{:,.2f}"
HEADERS = {
    "features": {"title": "Features", "format": COUNT},
    "psms": {"title": "PSMs", "description": "Confident PSMs", "format": COUNT},
    "matched": {"title": "Matched", "description": "PSMs with a feature", "suffix": "%"},
    "error": {"title": "Mass error", "description": "Median of the precursors", "suffix": " ppm"},
    "width": {"title": "Peak width", "description": "At half height", "suffix": " s"},
    "loading": {"title": "Norm. factor", "description": "1 is the median run's", "format": FACTOR},
    "warnings": {"title": "Warnings", "description": "Those that need a look", "format": COUNT},
}


def write_multiqc(
    runs: Sequence[RunSummary],
    rows: Sequence[RunRow],
    verdicts: Sequence[Verdict],
    findings: Sequence[Finding],
    folder: Path,
) -> None:
    general, features, matching = {}, {}, {}
    for run, row, verdict in zip(runs, rows, verdicts, strict=True):
        name = html.escape(run.run.name, quote=False)  # MultiQC takes names for markup
        psms = np.nan if run.psms is None else run.psms
        figures = (run.features, psms, 100 * run.matched_share, run.error_ppm, run.peak_width_s)
        known = zip(HEADERS, (*figures, row["loading"], len(verdict.concerns)), strict=True)
        general[name] = {key: round(value, 3) for key, value in known if not np.isnan(value)}
        features[name] = {kind: row[kind] for kind in (*EVIDENCE[::-1], "unidentified")}
        if run.psms:
            matching[name] = {"matched": run.matched, **run.misses}
    sections = {
        "general": {"plot_type": "generalstats", "headers": HEADERS, "data": general},
        "warnings": _warning_list(findings),
        "ions": _bars("Ions", "The consensus features that each run has.", features),
        "matching": _bars("PSMs", "Confident PSMs with a feature, or why not.", matching),
    }
    for name, section in sections.items():
        if section:
            content = {"id": f"isoflow_{name}"} | section
            write_text(folder / f"isoflow_{name}_mqc.json", json.dumps(content, indent=1))


def _warning_list(findings: Sequence[Finding]) -> dict[str, Any] | None:
    if not findings:
        return None
    items = "".join(f"<li>{html.escape(finding.line)}</li>" for finding in findings)
    return _section("Warnings", "The gravest come first.", "html", f"<ol>{items}</ol>")


def _bars(unit: str, description: str, data: dict[str, Any]) -> dict[str, Any] | None:
    if not any(any(counts.values()) for counts in data.values()):
        return None
    config = {"id": f"isoflow_{unit.lower()}_plot", "title": f"isoflow: {unit}", "ylab": unit}
    return _section(unit, description, "bargraph", data) | {"pconfig": config}


def _section(name: str, description: str, plot_type: str, data: object) -> dict[str, Any]:
    return {
        "parent_id": "isoflow",
        "parent_name": "isoflow",
        "section_name": name,
        "description": description,
        "plot_type": plot_type,
        "data": data,
    }
