"""Going on without the runs that failed, or saying why the study cannot."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from isoflow.core.errors import IsoflowError
from isoflow.design.study import Study
from isoflow.spectra.formats.names import VENDOR_SUFFIXES, format_suffix

READERS = ("CONVERT", "CONVERT_WITH_MSCONVERT")
VENDOR_ADVICE = (
    "To send vendor files through ProteoWizard's vendor image, use a container profile with "
    "--force_msconvert and --accept_vendor_licenses."
)


def without_failed_runs(
    whole: Study, failures: Mapping[str, Mapping[str, str]], may_skip: bool
) -> Study:
    """The study without its `failures`, which give a `process` and a `cause` by run key.

    Raises IsoflowError, which lists them, unless the user `may_skip` them and a run is left.
    """
    causes = {key: "{process}: {cause}".format(**failure) for key, failure in failures.items()}
    if may_skip and (study := whole.without(causes)).runs:
        return study
    failed = [run for run in whole.runs if run.key in causes]
    lines = [f"{len(failed)} of {len(whole.runs)} runs failed."]
    lines += [f"{run.name} (row {run.row}): {causes[run.key]}" for run in failed]
    unread = (run for run in failed if failures[run.key]["process"] in READERS)
    if any(format_suffix(PurePosixPath(run.spectra)) in VENDOR_SUFFIXES for run in unread):
        lines.append(VENDOR_ADVICE)
    if len(failed) < len(whole.runs):
        lines.append(
            "The other runs are finished. Put these right and add -resume, "
            "or go on without them: -resume --skip_failed_runs."
        )
    raise IsoflowError("\n".join(lines))
