import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.design.study import Study
from isoflow.report.folder import write_report


def configure(parser: ArgumentParser) -> None:
    for name in ("study", "versions", "settings"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--warnings", type=Path, help="those of earlier steps, one a line")


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    versions, settings = (json.loads(path.read_bytes()) for path in (args.versions, args.settings))
    earlier = args.warnings.read_text(encoding="utf-8").splitlines() if args.warnings else []
    for warning in write_report(study, Path(), settings, versions, earlier):
        print(warning)
