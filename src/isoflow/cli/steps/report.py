import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.design.study import Study
from isoflow.report.folder import write_report


def configure(parser: ArgumentParser) -> None:
    for name in ("study", "versions", "settings"):
        parser.add_argument(name, type=Path)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    versions, settings = (json.loads(path.read_bytes()) for path in (args.versions, args.settings))
    for warning in write_report(study, Path(), settings, versions):
        print(warning)
