"""report.html, put together from its sections."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from isoflow.design.study import BLANK, QC
from isoflow.identify.fdr.kinds import gain_sentence
from isoflow.identify.fdr.levels import unresolved_notes
from isoflow.identify.psms.wording import describe_filter, describe_search
from isoflow.identify.sites.tables import SITES
from isoflow.report.page import render_page
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict
from isoflow.report.runs.digestion import contaminant_shares
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections import (
    agreement,
    denovo,
    fdr,
    proteins,
    samples,
    sites,
    slopes,
    volcano,
)
from isoflow.report.sections.evidence import Evidence
from isoflow.report.sections.methods import methods_section
from isoflow.report.sections.verdict import verdict_section
from isoflow.stats.slopes import group_summary

SCRIPTS = (
    *("samples.js", "volcano.js", "evidence.js", "table.js", "proteins.js", "sites.js"),
    *("fdr.js", "runs.js", "agreement.js", "slopes.js", "map.js"),
)


def render_report(
    runs: Sequence[RunSummary],
    verdicts: Sequence[Verdict],
    results: Results,
    map_sample: Plot,
    settings: Mapping[str, Any],
    versions: Mapping[str, str],
    grouping: samples.Grouping | None = None,
    ion_currents: Sequence[Plot] = (),
) -> str:
    """The page as text. `runs` and `verdicts` are in the order of the sheet."""
    study = results.study
    groups = proteins.top_hits_first(results.groups, results.abundances["protein"], results.tests)
    table = proteins.Proteins(study, results.abundances, groups)
    rows = table.rows(embedded := proteins.embedded_peptides(table))
    evidence = Evidence(results.folder, results.consensus, [r["loading"] for r in results.runs])
    slope_plots = (
        slopes.slope_plots(abundances, rows[kind], results.slopes[kind], study, groups)
        for kind, abundances in results.abundances.items()
        if results.is_series
    )
    has_contaminants = results.consensus.is_contaminant.any()
    plots = table.plots(rows, results.tests) | {
        "evidence": proteins.embedded_evidence(evidence, embedded),
        "sites": sites.site_plots(results, evidence),
        "grouping": grouping and grouping.plots(),
        "run_order": [row["run_order"] for row in results.runs],
        "order_source": results.order_source,
        "distributions": samples.distributions(results),
        "ion_currents": list(ion_currents),
        "contaminants": contaminant_shares(results.consensus) if has_contaminants else None,
        "runs": [
            {"psms": run.psms, "matched": run.matched, "matched_deepiso": run.matched_deepiso}
            | run.plots
            for run in runs
        ],
        "scores": fdr.score_plots(results.levels),
        "controls": {name: results.of_runs(name) for name in ("carry_over", "qc_signal")},
        "concentrations": list(study.concentrations.values()),
        "curves": agreement.alignment_curves(results),
        "completeness": agreement.completeness(results),
        "variation": agreement.variation(results),
        "slopes": list(filter(None, slope_plots)),
        "volcanoes": volcano.volcano_plots(results),
        "map": map_sample,
    }
    checked = list(zip(runs, results.runs, verdicts, strict=True))
    qc_runs = [(run, row) for run, row, _ in checked if row["role"] == QC]
    qc_runs.sort(key=lambda pair: pair[1]["run_order"])
    return render_page(
        "report.html.jinja",
        SCRIPTS,
        plots,
        runs=runs,
        outliers=grouping.outliers if grouping else {},
        checked=checked,
        **verdict_section(results, verdicts),
        psms=sum(run.psms or 0 for run in runs),
        misses=sum((run.misses for run in runs), Counter[str]()).most_common(),
        results=results,
        blanks=[row for row in results.runs if row["role"] == BLANK or row["is_like_blank"]],
        qc_runs=[(run, row, median(row["curve_shift"])) for run, row in qc_runs],
        groups={k: group_summary(rows).to_dict("records") for k, rows in results.slopes.items()},
        **methods_section(runs, results, settings, versions),
        unresolved=list(unresolved_notes(results.levels)),
        gain=results.kinds and gain_sentence(results.kinds),
        site_counts=sites.site_counts(results),
        site_flr=SITES.metadata(results.sites).flr,
        denovo=denovo.denovo_section(results),
        describe_filter=describe_filter,
        describe_search=describe_search,
        settings=settings,
        versions=versions,
    )
