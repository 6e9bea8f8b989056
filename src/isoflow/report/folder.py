"""Reading the folder of the report's task, and writing the report and its companions there."""

from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from isoflow.core.files import work_file, write_text
from isoflow.design.study import Run, Study
from isoflow.identify.psms.tables import MATCHES
from isoflow.report.multiqc import write_multiqc
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.runs.checks import check_runs
from isoflow.report.runs.digestion import enzyme_of
from isoflow.report.runs.summary import RunSummary, ion_current
from isoflow.report.sections.region import sample_plots
from isoflow.report.sections.samples import Grouping
from isoflow.report.study import render_report
from isoflow.report.summary import run_warnings, summary_lines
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
    """Write report.html, summary.txt and multiqc/, and give all warnings, one a line.

    `settings` are the pipeline's parameters, and `versions` those of the software.
    `earlier_warnings` are shown first, since a wrong setting may be the cause of the others.
    """
    isotopes = [name for name in FEATURES.columns if name.startswith("isotope_")]
    warnings: list[str] = []
    enzyme = enzyme_of(settings, warnings.append)
    runs = [RunSummary.of(run, *_tables(run, folder, isotopes), enzyme) for run in study.runs]
    map_sample = _map_sample(study, folder)
    results = Results.read(study, folder)
    results.warnings[:] = [*earlier_warnings, *results.warnings, *warnings]
    if unused := settings.pop("unused_gpu", None):
        results.warnings.insert(0, unused)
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
    write_multiqc(runs, results.runs, verdicts, folder / "multiqc")
    failed = (f"{name}: It failed, and is left out of the study." for name in study.left_out)
    return [*results.warnings, *failed, *run_warnings(study, verdicts)]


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
