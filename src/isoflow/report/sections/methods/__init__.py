"""A methods paragraph that says what was done in this study, and nothing that was not."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from isoflow.core.files import write_text
from isoflow.identify.fdr.levels import counted
from isoflow.report.results import Results
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.methods.identification import (
    identification_sentences,
    sequencing_sentences,
)
from isoflow.report.sections.methods.phrases import Settings, cited_tool, weights
from isoflow.report.sections.methods.quantities import (
    quantification_sentences,
    statistics_sentences,
)
from isoflow.report.sections.methods.references import Work, references_of
from isoflow.report.sections.sites import site_sentences

DETECTOR_SOURCES = {"mstracer": Work.MSTRACER, "unet": Work.UNET}  # the others are in Zohora's


def methods_paragraph(
    runs: Sequence[RunSummary], results: Results, settings: Settings, versions: Mapping[str, str]
) -> str:
    sentences = [
        *_processing(runs, results, versions),
        *_detection(runs, settings),
        *identification_sentences(runs, results, settings, versions),
        *site_sentences(results),
        *quantification_sentences(results),
        *statistics_sentences(results, settings),
        *sequencing_sentences(results, settings),
    ]
    return " ".join(sentences)


def methods_section(
    runs: Sequence[RunSummary], results: Results, settings: Settings, versions: Mapping[str, str]
) -> dict[str, Any]:
    """The variables of methods.html.jinja."""
    paragraph = methods_paragraph(runs, results, settings, versions)
    return {"methods": paragraph, "references": references_of(paragraph)}


def write_methods(paragraph: str, path: Path) -> None:
    """Write the paragraph and its references. No line is wrapped, so that they paste well."""
    write_text(path, "\n\n".join([paragraph, "References", *references_of(paragraph)]) + "\n")


def _processing(
    runs: Sequence[RunSummary], results: Results, versions: Mapping[str, str]
) -> Iterator[str]:
    subject = "One LC-MS run was" if len(runs) == 1 else f"{len(runs)} LC-MS runs were"
    yield (
        f"{subject} processed with isoflow {versions['isoflow']}, under Python "
        f"{versions['python']} and Nextflow {versions['nextflow']} ({Work.NEXTFLOW})."
    )
    if left_out := len(results.study.left_out):
        yield f"Failures in processing excluded {counted(left_out, 'further run')}."
    if "msconvert" in versions:
        yield f"Files were converted with {cited_tool('msconvert', versions)}."


def _detection(runs: Sequence[RunSummary], settings: Settings) -> Iterator[str]:
    detector = settings["detector"]
    yield (
        f"Peptide features were detected in the MS1 scans by isoflow's {detector} detector "
        f"(after {DETECTOR_SOURCES.get(detector, Work.POINTISO)}) with "
        f"{weights(settings, 'weights')}; mass precision, peak width and noise were estimated "
        "from each run."
    )
    yield "Feature intensities were corrected for the signal that lies under the noise."
    if any(run.has_mobility for run in runs):
        yield "Ion mobility was a further axis in detecting, matching and linking features."
