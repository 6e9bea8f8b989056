"""Reading the folder of the report's task, and writing the report and its companions there."""

from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from isoflow.core.files import work_file, write_text
from isoflow.design.study import Run, Study
from isoflow.identify.psms.tables import MATCHES
from isoflow.report.figures.study import write_figures
from isoflow.report.multiqc import write_multiqc
from isoflow.report.payload import Plot
from isoflow.report.remarks import Remark, Severity
from isoflow.report.results import Results
from isoflow.report.runs.checks import check_runs
from isoflow.report.runs.digestion import enzyme_of
from isoflow.report.runs.findings import ranked_warnings
from isoflow.report.runs.summary import RunSummary, ion_current
from isoflow.report.sections.methods import methods_paragraph, write_methods
from isoflow.report.sections.region import sample_plots
from isoflow.report.sections.samples import Grouping
from isoflow.report.study import render_report
from isoflow.report.summary import every_warning, summary_lines
from isoflow.spectra.coverage import TIC
from isoflow.spectra.features import FEATURES
from isoflow.spectra.maps.map_file import read_maps


def write_report(
    study: Study,
    folder: Path,
    settings: dict[str, Any],
    versions: Mapping[str, str],
    earlier_warnings: Sequence[str] = (),
) -> list[str]:
    """Write the report, its figures, methods and summary, and give all warnings, one a line.

    `settings` are the pipeline's parameters, and `versions` those of the software.
    `earlier_warnings` are shown first, since a wrong setting may be the cause of the others.
    """
    isotopes = [name for name in FEATURES.columns if name.startswith("isotope_")]
    warnings: list[str] = []
    enzyme = enzyme_of(settings, warnings.append)
    runs = [RunSummary.of(run, *_tables(run, folder, isotopes), enzyme) for run in study.runs]
    map_sample = _map_sample(study, folder)
    results = Results.read(study, folder)
    on_settings = filter(None, [settings.pop("unused_gpu", ""), *earlier_warnings])
    results.remarks[:0] = [Remark(text, Severity.SETTING) for text in on_settings]
    results.remarks.extend(map(Remark, warnings))
    grouping = Grouping.of(results)
    outliers = grouping.outliers if grouping else {}
    verdicts = check_runs(runs, results.runs, results.quantification.normalise, outliers)
    tics = [
        {"run": run.name} | ion_current(TIC.read(path), len(runs))
        for run in study.runs
        if (path := work_file(run.key, "tic", folder)).exists()
    ]
    page = render_report(runs, verdicts, results, map_sample, settings, versions, grouping, tics)
    write_text(folder / "summary.txt", "\n".join(summary_lines(results, verdicts)) + "\n")
    write_text(folder / "report.html", page)
    write_methods(methods_paragraph(runs, results, settings, versions), folder / "methods.txt")
    write_figures(results, runs, grouping, tics, folder / "figures")
    findings = ranked_warnings(results, verdicts)
    write_multiqc(runs, results.runs, verdicts, findings, folder / "multiqc")
    return list(every_warning(results, verdicts))


def _tables(
    run: Run, folder: Path, without: Container[str] = ()
) -> tuple[pa.Table, pa.Table | None]:
    path = work_file(run.key, "matches", folder)
    matches = MATCHES.read(path) if path.exists() else None
    return FEATURES.read(work_file(run.key, "features", folder), without), matches


def _map_sample(study: Study, folder: Path) -> Plot:
    """The busiest region of the one run whose map the pipeline has staged."""
    for run in study.runs:
        if (path := work_file(run.key, "map", folder)).exists():
            maps = [stored.peaks for stored in read_maps(path)[0]]
            return {"run": run.name, "pieces": sample_plots(maps, *_tables(run, folder))}
    return {"pieces": []}
