"""The few lines with which the pipeline ends."""

from collections.abc import Iterator, Sequence

from isoflow.denovo.table import DENOVO
from isoflow.design.study import Study
from isoflow.identify.fdr.levels import PEPTIDE, PROTEIN, counted
from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict
from isoflow.stats.p_values import MAX_Q
from isoflow.stats.verdict import NAMED, some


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
    yield from (f"Warning: {warning}" for warning in results.warnings)
    if study.left_out:
        yield f"Warning: failed, and left out of the study: {some(list(study.left_out))}."
    if refused := [run for run, table in results.denovo.items() if DENOVO.metadata(table).refusal]:
        yield f"Not sequenced de novo, for reasons that the report gives: {some(refused)}."
    warnings = run_warnings(study, verdicts)
    yield from (f"Warning: {warning}" for warning in warnings[:NAMED])
    if len(warnings) > NAMED:
        pairs = zip(study.runs, verdicts, strict=True)
        names = [run.name for run, verdict in pairs if verdict.warnings]
        yield f"The report has all {len(warnings):,} warnings, on {some(names)}."
    if not (warnings or results.warnings or study.warnings or study.left_out):
        yield "No warnings."


def run_warnings(study: Study, verdicts: Sequence[Verdict]) -> list[str]:
    """The runs' warnings, each on one line after its run's name."""
    pairs = zip(study.runs, verdicts, strict=True)
    texts = ((run.name, text) for run, verdict in pairs for text in verdict.warnings)
    return [f"{name}: {' '.join(text.splitlines())}" for name, text in texts]
