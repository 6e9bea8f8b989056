import json
from argparse import ArgumentParser, Namespace
from collections.abc import Container
from pathlib import Path

import pyarrow as pa

from isoflow.cli.steps import work_file
from isoflow.core.files import write_text
from isoflow.core.tables import FEATURES, MATCHES, TIC
from isoflow.design.study import Run, Study
from isoflow.report.multiqc import write_multiqc
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.runs.checks import check_runs
from isoflow.report.runs.digestion import enzyme_of
from isoflow.report.runs.ion_current import ion_current
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.region import sample_plots
from isoflow.report.sections.samples import Grouping
from isoflow.report.study import render_report
from isoflow.report.summary import summary_lines
from isoflow.spectra.maps.map_file import read_maps


def configure(parser: ArgumentParser) -> None:
    for name in ("study", "versions", "settings"):
        parser.add_argument(name, type=Path)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    versions, settings = (json.loads(path.read_bytes()) for path in (args.versions, args.settings))
    isotopes = [name for name in FEATURES.schema.names if name.startswith("isotope_")]
    warnings: list[str] = []
    enzyme = enzyme_of(settings, warnings.append)
    runs = [RunSummary.of(run, *_tables(run, isotopes), enzyme) for run in study.runs]
    map_sample = _map_sample(study)
    results = Results.read(study, Path())
    results.warnings.extend(warnings)
    if unused := settings.pop("unused_gpu", None):
        results.warnings.insert(0, unused)
    grouping = Grouping.of(results)
    outliers = grouping.outliers if grouping else {}
    verdicts = check_runs(runs, results.runs, results.quantification["normalise"], outliers)
    currents = [
        {"run": run.name} | ion_current(TIC.read(path), len(runs))
        for run in study.runs
        if (path := work_file(run.key, "tic")).exists()
    ]
    page = render_report(
        runs, verdicts, results, map_sample, settings, versions, grouping, currents
    )
    write_text(Path("summary.txt"), "\n".join(summary_lines(results, verdicts)) + "\n")
    write_text(Path("report.html"), page)
    write_multiqc(runs, results.runs, verdicts, Path("multiqc"))
    for warning in results.warnings:
        print(warning)
    for name in study.left_out:
        print(f"{name}: It failed, and is left out of the study.")
    for run, verdict in zip(study.runs, verdicts, strict=True):
        for warning in verdict.warnings:
            print(f"{run.name}: {' '.join(warning.splitlines())}")


def _tables(run: Run, without: Container[str] = ()) -> tuple[pa.Table, pa.Table | None]:
    path = work_file(run.key, "matches")
    matches = MATCHES.read(path) if path.exists() else None
    return FEATURES.read(work_file(run.key, "features"), without), matches


def _map_sample(study: Study) -> Plot:
    """From the one run whose map the pipeline has staged."""
    for run in study.runs:
        if (path := work_file(run.key, "map")).exists():
            maps = [own.peaks for own in read_maps(path)[0]]
            return {"run": run.name, "pieces": sample_plots(maps, *_tables(run))}
    return {"pieces": []}
