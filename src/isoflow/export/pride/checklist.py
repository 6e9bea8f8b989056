"""Which files to submit to PRIDE, and what they still lack."""

import re
from collections.abc import Iterator
from pathlib import Path

from isoflow.core.files import write_text
from isoflow.design.sdrf.values import NAMING_KEYS, NO_VALUE, NOT_AVAILABLE, Annotations, properties
from isoflow.design.study import Study
from isoflow.export.pride.design_columns import SPIKE, data_file
from isoflow.export.pride.search_columns import ACQUISITION, ENZYME
from isoflow.export.provenance import Provenance
from isoflow.export.provenance.origin import file_name
from isoflow.export.provenance.peak_lists import peak_list_name
from isoflow.export.provenance.statements import INSTRUMENT, ORGANISM
from isoflow.peptides.proteins.conventions import count_and_name
from isoflow.tabular.text import folded

MZTAB, SDRF, CHECKLIST = "study.mzTab", "study.sdrf.tsv", "pride.txt"
SAFE_NAME = re.compile(r"[A-Za-z0-9][\w.-]*", re.ASCII)
KEYS = {"NT", "QY", *NAMING_KEYS}  # by which a condition would be shortened when it is read
# By required column: what it states, and how else than in the sheet the user can say it.
REQUIRED = {
    ORGANISM: ("species", "--species, or "),
    INSTRUMENT: ("instrument", "--instrument, or "),
    ENZYME: ("enzyme", ""),
    ACQUISITION: ("acquisition method", ""),
}


def open_points(
    study: Study, provenance: Provenance, sdrf: list[Annotations], unknown_proteins: list[str]
) -> list[str]:
    """A sentence on each thing that the user must still supply or put right."""
    return [
        *_without_results(provenance, unknown_proteins),
        *_unknown(study, sdrf),
        *_without_accession(provenance),
        *_without_spectra(study, provenance),
        *_unfit_names(study),
    ]


def write_checklist(study: Study, provenance: Provenance, points: list[str], path: Path) -> None:
    sections = {
        "To put right before you submit": points or ["Nothing that isoflow can see."],
        "To check": list(_remarks(study, provenance)),
        "Files to submit, with their types in PRIDE's submission tool": list(
            _files(study, provenance)
        ),
    }
    texts = ("\n- ".join([f"{title}:", *lines]) for title, lines in sections.items())
    write_text(path, "\n\n".join(texts) + "\n")


def _without_results(provenance: Provenance, unknown_proteins: list[str]) -> Iterator[str]:
    if not any(facts.n_psms for facts in provenance.runs.values()):
        yield "No PSM passes the FDR, so there are no results. Make a partial submission."
    if unknown_proteins:
        yield (
            f"Proteins whose peptides have no positions: {count_and_name(unknown_proteins)}. "
            "Give the database that was searched as --fasta."
        )


def _unknown(study: Study, sdrf: list[Annotations]) -> Iterator[str]:
    for column, (fact, parameter) in REQUIRED.items():
        rows = zip(study.runs, sdrf, strict=True)
        if runs := [run.name for run, row in rows if folded(row[column][0]) == NOT_AVAILABLE]:
            yield (
                f"Runs whose {fact} is not known: {count_and_name(runs)}. "
                f"Give {parameter}a column {column} in the samplesheet."
            )


def _without_accession(provenance: Provenance) -> Iterator[str]:
    species = {one.name for some in provenance.species.values() for one in some if not one.taxid}
    for name in sorted(species):
        yield (
            f"The species '{name}' lacks its number in NCBI's taxonomy. "
            f"Give --species '{name} (NUMBER)'."
        )
    for model in provenance.all_instruments:
        if not model.accession:
            yield (
                f"The instrument '{model.name}' is no model of the PSI-MS vocabulary. "
                f"Give --instrument or, if the samplesheet names it, correct its {INSTRUMENT}."
            )


def _without_spectra(study: Study, provenance: Provenance) -> Iterator[str]:
    if not provenance.origin.peak_lists:
        yield "There are no peak lists. Repeat the pipeline's command with --pride -resume."
        return
    if empty := [run.name for run in study.runs if not provenance.runs[run.key].has_peak_list]:
        yield (
            f"Runs without MS/MS spectra have no peak list: {count_and_name(empty)}. "
            "Give them with their MS/MS spectra, or make a partial submission."
        )
    for run in study.runs:
        if count := provenance.runs[run.key].n_unlisted:
            yield (
                f"PSMs of {run.name} that have no spectrum in the run are left out of {MZTAB}: "
                f"{count:,}. Give identifications that name their spectra."
            )


def _unfit_names(study: Study) -> Iterator[str]:
    if odd := [data_file(run) for run in study.runs if not SAFE_NAME.fullmatch(data_file(run))]:
        yield (
            f"PRIDE may refuse these files' names: {count_and_name(odd)}. Rename the runs with "
            "letters, digits, dots, hyphens and underscores alone, and run the pipeline again."
        )
    if study.is_from_sdrf:
        return
    labels = {
        name for run in study.runs for name in (run.sample, run.condition, run.batch, run.subject)
    }
    misread = {label for label in labels - {""} if folded(label) in NO_VALUE}
    misread |= {run.condition for run in study.runs if properties(run.condition).keys() & KEYS}
    if misread:
        yield f"These names mean something else in an SDRF: {count_and_name(misread)}. Change them."


def _remarks(study: Study, provenance: Provenance) -> Iterator[str]:
    if species := provenance.species_from_fasta:
        yield (
            f"By the FASTA's headers, the samples hold {' and '.join(s.name for s in species)}. "
            f"If {SDRF} has a sample wrong, give --species, or {ORGANISM} in the samplesheet."
        )
    yield f"In {SDRF}, fill in what is '{NOT_AVAILABLE}', such as the organism part."
    if not study.is_from_sdrf and any(run.concentration is not None for run in study.runs):
        yield f"In its column {SPIKE}, add the kind of compound after CT=, and a unit after QY=."
    if study.left_out:
        yield f"Runs that failed are in none of these files: {count_and_name(study.left_out)}."


def _files(study: Study, provenance: Provenance) -> Iterator[str]:
    yield f"RESULT: {MZTAB}"
    yield f"EXPERIMENTAL_DESIGN: {SDRF}"
    for run in study.runs:
        if provenance.runs[run.key].has_peak_list:
            yield f"PEAK: {peak_list_name(run)}"
    for run in study.runs:
        location, name = provenance.origin.location(run.spectra), data_file(run)
        yield f"RAW: {location}" + f", renamed to {name}" * (name != file_name(run.spectra).name)
