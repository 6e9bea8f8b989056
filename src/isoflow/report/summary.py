"""The few lines with which the pipeline ends."""

from collections.abc import Iterator, Sequence

from isoflow.denovo.table import DENOVO
from isoflow.identify.fdr.levels import PEPTIDE, PROTEIN, counted
from isoflow.report.remarks import Severity
from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict
from isoflow.report.runs.findings import FAILED, Finding, ranked_warnings, runs_to_look_at
from isoflow.stats.p_values import MAX_Q
from isoflow.stats.verdict import some

MAX_LESSER_WARNINGS = 3


def summary_lines(results: Results, verdicts: Sequence[Verdict]) -> Iterator[str]:
    study, rates = results.study, {level.level: level.rate for level in results.levels}
    runs = f"{counted(len(study.runs), 'run')} of {counted(len(study.samples), 'sample')}"
    quantified = [
        f"{counted(len(results.abundances[kind].names), level)} {rates[level]}"
        for kind, level in (("peptide", PEPTIDE), ("protein", PROTEIN))
        if results.abundances[kind].names
    ]
    yield f"{runs}: {' and '.join(quantified) or 'no peptides are quantified'}."
    if empty := int((~results.abundances["peptide"].is_measured).sum()):
        yield f"Without a value: {counted(empty, PEPTIDE)}. quant/peptide_annotations.tsv says why."
    tests = results.tests[results.tests["kind"] == "protein"].dropna(subset="q")
    if len(tests):
        changed = tests["name"][tests["q"] <= MAX_Q].nunique()
        yield f"Changed between conditions at q <= {MAX_Q}: {counted(changed, PROTEIN)}."
    if refused := [run for run, table in results.denovo.items() if DENOVO.metadata(table).refusal]:
        yield f"Not sequenced de novo, for reasons that the report gives: {some(refused)}."
    if names := runs_to_look_at(study, verdicts):
        need = "needs" if len(names) == 1 else "need"
        yield f"{len(names):,} of {counted(len(study.runs), 'run')} {need} a look: {some(names)}."
    yield from _warning_lines(ranked_warnings(results, verdicts))


def _warning_lines(findings: Sequence[Finding]) -> Iterator[str]:
    """Only the lesser warnings on runs are left to the report, if they are many."""
    lesser = [f for f in findings if f.by_run and f.severity >= Severity.QUALITY]
    unsaid = lesser[MAX_LESSER_WARNINGS:]
    yield from (f"Warning: {finding.line}" for finding in findings if finding not in unsaid)
    if unsaid:
        names = list(dict.fromkeys(name for finding in unsaid for name in finding.by_run))
        yield f"The report has {counted(len(unsaid), 'more warning')}, on {some(names)}."
    if not findings:
        yield "No warnings."


def every_warning(results: Results, verdicts: Sequence[Verdict]) -> Iterator[str]:
    """For the log's details: the study's warnings and then each run's own, one a line."""
    yield from results.warnings
    yield from (f"{name}: {FAILED}" for name in results.study.left_out)
    for run, verdict in zip(results.study.runs, verdicts, strict=True):
        yield from (f"{run.name}: {' '.join(w.text.splitlines())}" for w in verdict.warnings)
