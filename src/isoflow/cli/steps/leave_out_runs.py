import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path, PurePosixPath

from isoflow.core.errors import IsoflowError
from isoflow.design.study import Study
from isoflow.spectra.formats.names import VENDOR_SUFFIXES, format_suffix

READERS = ("CONVERT", "CONVERT_WITH_MSCONVERT")
VENDOR_ADVICE = (
    "To send vendor files through ProteoWizard's vendor image, use a container profile with "
    "--force_msconvert and --accept_vendor_licenses."
)


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The standard input is JSON: each failed run's key, with process and cause."
    parser.add_argument("study", type=Path)
    parser.add_argument("--skip", action="store_true", help="go on without the failed runs")


def run(args: Namespace) -> None:
    whole = Study.load(args.study)
    failures = json.load(sys.stdin)
    causes = {key: "{process}: {cause}".format(**failure) for key, failure in failures.items()}
    study = whole.without(causes)
    if not (args.skip and study.runs):
        unread = {key for key, failure in failures.items() if failure["process"] in READERS}
        raise IsoflowError(_complaint(whole, causes, unread))
    study.save(Path("study.json"))


def _complaint(study: Study, causes: dict[str, str], unread: set[str]) -> str:
    failed = [run for run in study.runs if run.key in causes]
    lines = [f"{len(failed)} of {len(study.runs)} runs failed."]
    lines += [f"{run.name} (row {run.row}): {causes[run.key]}" for run in failed]
    suffixes = (format_suffix(PurePosixPath(run.spectra)) for run in failed if run.key in unread)
    if any(suffix in VENDOR_SUFFIXES for suffix in suffixes):
        lines.append(VENDOR_ADVICE)
    if len(failed) < len(study.runs):
        lines.append(
            "The other runs are finished. Put these right and add -resume, "
            "or go on without them: -resume --skip_failed_runs."
        )
    return "\n".join(lines)
