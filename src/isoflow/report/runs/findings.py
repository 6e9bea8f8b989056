"""The warnings as they are shown: the gravest first, and each once however many runs it is on."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from isoflow.design.study import Study
from isoflow.report.remarks import Remark, Severity
from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict
from isoflow.stats.verdict import NAMED, some

FAILED = "It failed, and is left out of the study."
# A number, or a list or range of them. One within a word or quotes is part of a name.
FIGURES = re.compile(r"(?<![\w'])\d+(?:(?:[.,–-]|, | to )\d+)*(?![\w'])")


class Finding(NamedTuple):
    """A remark on the study, or on all the runs that share it."""

    severity: Severity
    subject: str  # empty for the study
    text: str
    by_run: dict[str, str]  # each run's own text, the worst run first

    @property
    def line(self) -> str:
        return " ".join(": ".join(filter(None, (self.subject, self.text))).splitlines())

    @property
    def has_more_by_run(self) -> bool:
        """Whether `by_run` has names or figures that the subject and the text leave out."""
        return len(self.by_run) > NAMED or any(own != self.text for own in self.by_run.values())


def ranked_warnings(results: Results, verdicts: Sequence[Verdict]) -> list[Finding]:
    """All warnings by severity. Within one, what sets few runs apart comes first."""
    study = results.study
    findings = [
        *_failures(study),
        *merged(study, (verdict.warnings for verdict in verdicts)),
        *(Finding(Severity.QUALITY, "The samplesheet", text, {}) for text in study.warnings),
        *(Finding(remark.severity, "", remark.text, {}) for remark in results.remarks),
    ]
    return sorted(findings, key=lambda f: (f.severity, len(f.by_run) or len(study.runs)))


def runs_to_look_at(study: Study, verdicts: Sequence[Verdict]) -> list[str]:
    """The names of the runs that need a look, those with the gravest warning first."""
    gravest = {
        run.name: min(remark.severity for remark in verdict.concerns)
        for run, verdict in zip(study.runs, verdicts, strict=True)
        if verdict.concerns
    }
    return sorted(gravest, key=gravest.__getitem__)


def merged(study: Study, remarks: Iterable[Sequence[Remark]]) -> Iterator[Finding]:
    """From each run's remarks, one finding for all that differ only in their figures."""
    alike: dict[tuple[Severity, str], dict[str, list[Remark]]] = defaultdict(dict)
    for run, of_run in zip(study.runs, remarks, strict=True):
        for remark in of_run:
            wording = FIGURES.sub("", remark.text)
            alike[remark.severity, wording].setdefault(run.name, []).append(remark)
    for (severity, _), runs in alike.items():
        names = sorted(runs, key=lambda name: -runs[name][0].size)
        by_run = {name: " ".join(remark.text for remark in runs[name]) for name in names}
        yield Finding(severity, _subject(by_run, len(study.runs)), by_run[names[0]], by_run)


def _failures(study: Study) -> Iterator[Finding]:
    if by_run := {name: f"{FAILED} {cause}" for name, cause in study.left_out.items()}:
        subject = _subject(dict.fromkeys(by_run, FAILED), len(study.runs) + len(by_run))
        text, *other_texts = set(by_run.values())
        yield Finding(Severity.MISSING, subject, FAILED if other_texts else text, by_run)


def _subject(by_run: dict[str, str], n_runs: int) -> str:
    """The runs' names. If their figures differ, it is plain that the text gives the first's."""
    first, *others = by_run
    if not others:
        return first
    are_all = len(by_run) == n_runs and n_runs > NAMED
    if len(set(by_run.values())) == 1:
        return f"Each of the {n_runs:,} runs" if are_all else f"Each of {some(list(by_run))}"
    return f"{first}, and likewise {f'all {len(others):,} other runs' if are_all else some(others)}"
