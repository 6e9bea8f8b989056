"""A methods paragraph that says what was done in this study, and nothing that was not."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from isoflow.design.study import SAMPLE
from isoflow.identify.engines import ENGINES
from isoflow.identify.fdr.levels import DECOYS, percent
from isoflow.identify.psms.metadata import PsmMetadata, Score
from isoflow.identify.psms.wording import describe_filter
from isoflow.identify.tolerances import Tolerance
from isoflow.quantify.alignment.alignments import ALONE
from isoflow.report.results import Results
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.fdr import fdr_sentences
from isoflow.report.sections.sites import site_sentences

COMBINED = {"median": "median", "max": "maximum"}

Settings = Mapping[str, Any]


def methods_paragraph(
    runs: Sequence[RunSummary], results: Results, settings: Settings, versions: Mapping[str, str]
) -> str:
    weights = _weights(settings["weights"])
    subject = "One LC-MS run was" if len(runs) == 1 else f"{len(runs)} LC-MS runs were"
    sentences = [
        f"{subject} processed with isoflow {versions['isoflow']} "
        f"(Nextflow {versions['nextflow']}, Python {versions['python']}).",
        f"Peptide features were detected in the MS1 scans by the {settings['detector']} detector "
        f"with {weights}; mass precision, peak width and noise were estimated from each run.",
        "Feature intensities were corrected for the signal that lies under the noise.",
        *_separations(runs),
        *_identification(runs, settings, versions),
        *_inference(results, settings),
        *site_sentences(results),
        *_quantification(results),
        *_statistics(results, settings),
        *_sequencing(results, settings),
    ]
    return " ".join(sentences)


def _weights(path: str | None) -> str:
    return f"the weights {PurePosixPath(path).name}" if path else "its shipped weights"


def _separations(runs: Sequence[RunSummary]) -> Iterator[str]:
    if any(run.has_mobility for run in runs):
        yield "Ion mobility was a further axis in detecting, matching and linking features."


def _identification(
    runs: Sequence[RunSummary], settings: Settings, versions: Mapping[str, str]
) -> Iterator[str]:
    identified = [run.identification for run in runs if run.psms is not None]
    searched = [psms for psms in identified if psms.search]
    imported = [psms for psms in identified if not (psms.search or psms.skipped)]
    searches = [psms.search for psms in searched if psms.search]

    def which(part: Sequence[PsmMetadata]) -> str:
        return "" if len(part) == len(runs) else f" of {len(part)} of the runs"

    def rules(part: Sequence[PsmMetadata]) -> str:
        return "; ".join(dict.fromkeys(map(describe_filter, part))).replace("<=", "≤")

    if searched:
        engine = settings["search_engine"]
        version = f" ({versions[engine]})" if engine in versions else ""
        database = settings.get("mascot_database") or _fasta_names(settings)
        precursors = _tolerance_range(search.precursor_tolerance for search in searches)
        fragments = _tolerance_range(search.fragment_tolerance for search in searches)
        yield (
            f"MS/MS spectra{which(searched)} were searched against {database} with "
            f"{ENGINES.get(engine, engine)}{version} (enzyme: {settings['enzyme']}; "
            f"{_digest(settings)}"
            f"missed cleavages: up to {settings['missed_cleavages']}; "
            f"fixed modifications: {settings['fixed_mods'] or 'none'}; "
            f"variable modifications: {settings['variable_mods'] or 'none'}; "
            f"precursor tolerance: {precursors}; "
            f"fragment tolerance: {fragments})."
        )
        if engine == "sage":
            yield "isoflow digested the proteins and shortlisted the peptides that Sage scored."
        if any(search.is_guided for search in searches):
            yield (
                "Each spectrum was searched for the features in its isolation window and, unless "
                "it was DIA, for the instrument's precursor, after recalibrating m/z where a first "
                "pass allowed it. Each fragment peak was given to one peptide only."
            )
        yield f"Peptide-spectrum matches (PSMs) were accepted by {rules(searched)}."
        if any(psms.score == Score.DISCRIMINANT for psms in searched):
            yield (
                "That discriminant is isoflow's own and not the engine's: it was learned over the "
                "study from the properties of the hits, with cross-validation."
            )
    if imported:
        yield f"Identifications{which(imported)} were imported ({rules(imported)})."
    if any(run.psms for run in runs):
        yield "Identifications were assigned to features by m/z, charge and retention time."


def _fasta_names(settings: Settings) -> str:
    """The settings give one FASTA as its path, and several as a list."""
    fasta = settings.get("fasta") or []
    paths = [fasta] if isinstance(fasta, str) else fasta
    return " and ".join(PurePosixPath(path).name for path in paths)


def _inference(results: Results, settings: Settings) -> Iterator[str]:
    if results.levels[-1].accepted:
        fasta = _fasta_names(settings)
        mapped = f"mapped to {fasta} and " if fasta else ""
        yield f"Peptides were {mapped}grouped into proteins by parsimony, taking I and L as equal."
    yield from fdr_sentences(results.levels)
    if results.kinds:
        yield "Primary and co-isolated PSMs also had to meet the PSM threshold each on their own."
    if results.consensus.is_contaminant.any():
        yield "Contaminants were flagged, and left out of normalisation and tests."


def _digest(settings: Settings) -> str:
    parts = {"digest": settings.get("digest")}
    if settings["search_engine"] != "mascot" and "min_peptide_length" in settings:
        parts["peptide length"] = "{min_peptide_length} to {max_peptide_length}".format(**settings)
    return "".join(f"{name}: {value}; " for name, value in parts.items() if value)


def _tolerance_range(used: Iterable[Tolerance]) -> str:
    """The tolerance that was used, or their range if `auto` gave each run a different one."""
    lowest, *others = sorted(set(used), key=lambda tolerance: tolerance.daltons)
    return f"{lowest} to {others[-1]}, by run" if others else str(lowest)


def _quantification(results: Results) -> Iterator[str]:
    rows, settings = results.runs, results.quantification
    has_peptides = bool(results.abundances["peptide"].names)

    def which(count: int) -> str:
        return "Runs" if count == len(rows) else f"{count} of the runs"

    if aligned := sum(row["alignment"] != ALONE for row in rows):
        yield (
            f"{which(aligned)} were aligned in retention time and m/z to a reference run, "
            "and their features were linked."
        )
        if has_peptides and settings.transfer_rate:
            yield _match_between_runs(results)
    if settings.extraction_bound is not None:
        yield (
            "Each linked feature was measured again in all runs, with the isotopes, peak shape and "
            "boundaries of its best run. A PSM without a feature was measured at its own place."
        )
    if settings.extraction_bound and any(row["extracted"] for row in rows):
        yield (
            "Where a run had no feature for an identified precursor, its signal was extracted at "
            f"the aligned place, at an FDR of at most {percent(settings.extraction_bound)} by "
            "decoy extractions."
        )
    if results.study.fractions:
        yield (
            "Features were matched only within a fraction and its neighbours, and summed over "
            "fractions, whose factors were fitted so that those sums agree between samples."
        )
    if any(row["role"] != SAMPLE for row in rows):
        yield "Blanks and QC runs had no say in normalisation or tests, and blanks were not scaled."
    if any(row["not_covered"] for row in rows):
        yield "Features outside a run's m/z range, time or FAIMS voltages counted as unmeasured."
    if normalised := sum(not np.isnan(row["loading"]) for row in rows):
        yield f"{which(normalised)} were normalised by the median ratio of steady features."
        if curved := sum(row["response_range"] > 1 for row in rows):
            yield f"{which(curved)} were also corrected for their response along the gradient."
        if any(row["normalisation_error"] for row in rows):
            yield "Each condition was then centred on the unchanged majority of the features."
    elif len(rows) > 1:
        yield "Abundances were not normalised."
    if len(results.study.samples) < len(results.study.measurements):
        rule = COMBINED[settings.replicates]
        yield f"Replicates were combined by their {rule} for each precursor."
    if has_peptides:
        yield (
            "A peptide's abundance is the sum of its precursors' feature areas, scaled up for "
            "those that a sample lacks. Protein groups were quantified by the median profile of "
            "their unique peptides."
        )


def _match_between_runs(results: Results) -> str:
    peptides = results.levels[1]
    if peptides.without_q:
        donors = "It does not count wrong donors, for which the results give no estimate."
    elif peptides.estimated_from == [DECOYS]:
        donors = "Wrong donors were counted with decoy peptides, as in PIP-ECHO."
    else:
        donors = "Wrong donors were counted by their error probabilities."
    return (
        "Match between runs was held to an FDR of at most "
        f"{percent(results.quantification.mbr_bound or 0)}, estimated with decoys shifted in mass "
        f"and retention time. {donors}"
    )


def _statistics(results: Results, settings: Settings) -> Iterator[str]:
    if results.slopes["peptide"]["slope_log"].notna().any():
        yield (
            "Slopes were fitted by least squares to ln(abundance) against ln(concentration), "
            "leaving out outliers and any points near the level of a blank."
        )
    if results.tests["p"].isna().all():
        return
    contrasts = ", ".join(f"“{one}” against “{other}”" for one, other in results.contrasts)
    by_peptides = results.abundances["protein"].names and settings.get("variance_by_peptides", True)
    yield (
        f"Conditions were compared ({contrasts}) in a linear model of log2 abundances with "
        f"terms for {' and '.join(['condition', *results.terms])}, "
        f"{'runs' if results.is_tested_by_run else 'samples'} as the units, and variances "
        "moderated as in limma with an intensity trend"
        f"{' and, as in DEqMS, by the number of peptides' if by_peptides else ''}. Nothing was "
        "imputed: a missing value entered the likelihood by its chance, from the abundance and the "
        "sample's depth."
    )
    if (fold := float(settings.get("min_fold_change", 1))) > 1:
        yield f"Changes were tested against a threshold of {fold:g}-fold, as in limma's treat."
    if results.tests["drift"].gt(0).any():
        yield (
            "Where the unchanged majority spread more than its replicates explain, that excess "
            "was added to the standard errors (an empirical null)."
        )
    yield "P-values were adjusted by the Benjamini–Hochberg method."


def _sequencing(results: Results, settings: Settings) -> Iterator[str]:
    if any(map(len, results.denovo.values())):
        fasta = _fasta_names(settings)
        search = f", and the results were looked up in {fasta}" if fasta else ""
        yield (
            "Unidentified high-resolution spectra were sequenced de novo by isoflow's form of "
            f"SMSNet with {_weights(settings['denovo_weights'])}. Residues were masked to an "
            f"expected precision of 95%{search}. No false discovery rate was controlled for these "
            "sequences, and they entered no peptide's or protein's abundance."
        )


def methods_section(
    runs: Sequence[RunSummary],
    results: Results,
    settings: Mapping[str, Any],
    versions: Mapping[str, str],
) -> dict[str, Any]:
    """The variables of methods.html.jinja."""
    return {"methods": methods_paragraph(runs, results, settings, versions)}
