"""report.html, put together from its sections."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from isoflow.design.study import BLANK, QC
from isoflow.identify.fdr.kinds import gain_sentence
from isoflow.identify.fdr.levels import unresolved_notes
from isoflow.identify.psms.wording import describe_filter, describe_search
from isoflow.report.page import render_page
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict
from isoflow.report.runs.digestion import contaminant_shares
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.agreement import alignment_curves, completeness, variation
from isoflow.report.sections.denovo import denovo_section
from isoflow.report.sections.evidence import Evidence
from isoflow.report.sections.fdr import score_plots
from isoflow.report.sections.methods import methods_paragraph
from isoflow.report.sections.proteins import (
    Proteins,
    embedded_evidence,
    embedded_peptides,
    top_hits_first,
)
from isoflow.report.sections.samples import Grouping, distributions
from isoflow.report.sections.slopes import slope_plots
from isoflow.report.sections.volcano import volcano_plots
from isoflow.stats.slopes import group_summary

SCRIPTS = (
    *("samples.js", "volcano.js", "evidence.js", "proteins.js"),
    *("fdr.js", "runs.js", "agreement.js", "slopes.js", "map.js"),
)


def render_report(
    runs: Sequence[RunSummary],
    verdicts: Sequence[Verdict],
    results: Results,
    map_sample: Plot,
    settings: Mapping[str, Any],
    versions: Mapping[str, str],
    grouping: Grouping | None = None,
    ion_currents: Sequence[Plot] = (),
) -> str:
    """The page as text. `runs` and `verdicts` are in the order of the sheet."""
    study = results.study
    groups = top_hits_first(results.groups, results.abundances["protein"], results.tests)
    proteins = Proteins(study, results.abundances, groups)
    rows = proteins.rows(embedded := embedded_peptides(proteins))
    evidence = Evidence(results.folder, results.consensus, [r["loading"] for r in results.runs])
    slopes = (
        slope_plots(a, rows[k], results.slopes[k], study) for k, a in results.abundances.items()
    )
    has_contaminants = results.consensus.is_contaminant.any()
    plots = proteins.plots(rows, results.tests) | {
        "evidence": embedded_evidence(evidence, embedded),
        "grouping": grouping and grouping.plots(),
        "run_order": [row["run_order"] for row in results.runs],
        "order_source": results.order_source,
        "distributions": distributions(results),
        "ion_currents": list(ion_currents),
        "contaminants": contaminant_shares(results.consensus) if has_contaminants else None,
        "runs": [
            {"name": run.run.name, "psms": run.psms}
            | {"matched": run.matched, "matched_deepiso": run.matched_deepiso}
            | run.plots
            for run in runs
        ],
        "scores": score_plots(results.levels),
        "controls": {
            name: np.array([row[name] for row in results.runs], float)
            for name in ("carry_over", "qc_signal")
        },
        "concentrations": list(study.concentrations.values()),
        "curves": alignment_curves(results),
        "completeness": completeness(results),
        "variation": variation(results),
        "slopes": list(filter(None, slopes)),
        "volcanoes": volcano_plots(results),
        "map": map_sample,
    }
    return render_page(
        "report.html.jinja",
        SCRIPTS,
        plots,
        runs=runs,
        outliers=grouping.outliers if grouping else {},
        checked=list(zip(runs, results.runs, verdicts, strict=True)),
        warned=sum(bool(verdict.warnings) for verdict in verdicts),
        psms=sum(run.psms or 0 for run in runs),
        misses=sum((run.misses for run in runs), Counter[str]()).most_common(),
        results=results,
        blanks=[row for row in results.runs if row["role"] == BLANK or row["is_like_blank"]],
        qc_runs=[
            (run, row, median(row["curve_shift"]))
            for run, row in sorted(
                zip(runs, results.runs, strict=True), key=lambda p: p[1]["run_order"]
            )
            if row["role"] == QC
        ],
        groups={k: group_summary(rows).to_dict("records") for k, rows in results.slopes.items()},
        methods=methods_paragraph(runs, results, settings, versions),
        unresolved=list(unresolved_notes(results.levels)),
        gain=results.kinds and gain_sentence(results.kinds),
        denovo=denovo_section(results),
        describe_filter=describe_filter,
        describe_search=describe_search,
        settings=settings,
        versions=versions,
    )
