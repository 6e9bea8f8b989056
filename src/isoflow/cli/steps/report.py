import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli.steps import work_file
from isoflow.files import write_text
from isoflow.report.page import RunSummary, render_report
from isoflow.samplesheet import Run, Study
from isoflow.tables import FEATURES, MATCHES, SLOPES


def configure(parser: ArgumentParser) -> None:
    for name in ("study", "versions", "settings"):
        parser.add_argument(name, type=Path)


def run(args: Namespace) -> None:
    runs = [_summarise(run) for run in Study.load(args.study).runs]
    versions, settings = (json.loads(path.read_bytes()) for path in (args.versions, args.settings))
    write_text(
        Path("report.html"),
        render_report(runs, SLOPES.read(Path("slopes.parquet")), versions, settings),
    )
    for summary in runs:
        if summary.warning:
            print(f"{summary.run.name}: {summary.warning}")


def _summarise(run: Run) -> RunSummary:
    path = work_file(run.key, "matches")
    matches = MATCHES.read(path) if path.exists() else None
    return RunSummary.of(run, FEATURES.read(work_file(run.key, "features")), matches)
