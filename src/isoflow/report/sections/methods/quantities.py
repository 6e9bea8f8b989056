"""The sentences on linking, normalisation, abundances, slopes and tests."""

from collections.abc import Iterator

import numpy as np

from isoflow.design.study import BLANK, QC
from isoflow.identify.fdr.levels import DECOYS, percent
from isoflow.quantify.alignment.alignments import ALONE
from isoflow.report.results import Results
from isoflow.report.sections.methods.phrases import Settings, listed
from isoflow.report.sections.methods.references import Work

COMBINED = {"median": "median", "max": "maximum"}


def quantification_sentences(results: Results) -> Iterator[str]:
    rows, settings = results.runs, results.quantification
    has_peptides = bool(results.abundances["peptide"].names)

    def which(count: int) -> str:
        if count == 1:
            return "The run was" if len(rows) == 1 else "One of the runs was"
        return "Runs were" if count == len(rows) else f"{count} of the runs were"

    if aligned := sum(row["alignment"] != ALONE for row in rows):
        yield (
            f"{which(aligned)} aligned in retention time and m/z to a reference run, "
            "and features were linked between runs."
        )
        if has_peptides and settings.transfer_rate:
            yield _match_between_runs(results)
    if settings.extraction_bound is not None:
        yield (
            "Each linked feature was measured again in all runs, with the isotopes, peak shape and "
            "boundaries of its best run."
        )
        if has_peptides:
            yield "A PSM without a feature was measured at its own place."
    if settings.extraction_bound and any(row["extracted"] for row in rows):
        yield (
            "Where a run had no feature for an identified precursor, its signal was extracted at "
            f"the aligned place, at an FDR of at most {percent(settings.extraction_bound)} by "
            "decoy extractions."
        )
    if results.study.fractions:
        yield (
            "Features were matched only within a fraction and its neighbours, and summed over "
            "fractions."
        )
    if any(row["not_covered"] for row in rows):
        yield "Features outside the range that a run had acquired counted as unmeasured in it."
    if normalised := sum(not np.isnan(row["loading"]) for row in rows):
        yield f"{which(normalised)} normalised by the median ratio of steady features."
        if results.study.fractions:
            yield (
                "The fractions' factors were fitted so that their sums agree between samples "
                f"({Work.MAXLFQ})."
            )
        if curved := sum(row["response_range"] > 1 for row in rows):
            yield f"{which(curved)} also corrected for the response along the gradient."
        if any(row["normalisation_error"] for row in rows):
            yield "Each condition was then centred on the unchanged majority of the features."
    elif len(rows) > 1:
        yield "Abundances were not normalised."
    yield from _exclusions(results, bool(normalised))
    if len(results.study.samples) < len(results.study.measurements):
        rule = COMBINED[settings.replicates]
        yield f"Replicates were combined by their {rule} for each precursor."
    if has_peptides:
        yield (
            "A peptide's abundance is the sum of its precursors' feature areas, scaled up for "
            "those that a sample lacks."
        )
    if results.abundances["protein"].names:
        yield (
            "Protein groups were quantified by the median profile of their unique peptides, as in "
            f"directLFQ ({Work.DIRECTLFQ})."
        )


def _exclusions(results: Results, is_normalised: bool) -> Iterator[str]:
    roles = {row["role"] for row in results.runs}
    kinds = {
        "contaminants": results.consensus.is_contaminant.any(),
        "blanks": BLANK in roles,
        "QC runs": QC in roles,
    }
    steps = {"normalisation": is_normalised, "the tests": results.tests["p"].notna().any()}
    excluded, done = (list(filter(part.get, part)) for part in (kinds, steps))
    if excluded and done:
        subject = listed(excluded)
        yield f"{subject[0].upper()}{subject[1:]} had no say in {' or '.join(done)}."


def _match_between_runs(results: Results) -> str:
    peptides = results.levels[1]
    if peptides.without_q:
        donors = "It does not count wrong donors, for which the results give no estimate."
    elif peptides.estimated_from == [DECOYS]:
        donors = f"Wrong donors were counted with decoy peptides, as in PIP-ECHO ({Work.PIP_ECHO})."
    else:
        donors = "Wrong donors were counted by their error probabilities."
    return (
        "Match between runs was held to an FDR of at most "
        f"{percent(results.quantification.mbr_bound or 0)}, estimated with decoys shifted in mass "
        f"and retention time. {donors}"
    )


def statistics_sentences(results: Results, settings: Settings) -> Iterator[str]:
    if results.slopes["peptide"]["slope_log"].notna().any():
        has_blank = any(run.is_blank for run in results.study.runs)
        yield (
            "Slopes were fitted by least squares to ln(abundance) against ln(concentration), "
            f"leaving out outliers{' and points near the level of the blanks' * has_blank}."
        )
    if results.tests["p"].isna().all():
        return
    contrasts = ", ".join(f"“{one}” against “{other}”" for one, other in results.contrasts)
    by_peptides = results.abundances["protein"].names and settings.get("variance_by_peptides", True)
    deqms = f" and, as in DEqMS ({Work.DEQMS}), by the number of peptides" if by_peptides else ""
    yield (
        f"Conditions were compared ({contrasts}) in a linear model of log2 abundances with "
        f"terms for {listed(['condition', *results.terms])}, "
        f"{'runs' if results.is_tested_by_run else 'samples'} as the units, and variances "
        f"moderated as in limma ({Work.LIMMA}) with an intensity trend{deqms}. Nothing was "
        "imputed: a missing value entered the likelihood by its chance, from the abundance and the "
        "sample's depth."
    )
    if (fold := float(settings.get("min_fold_change", 1))) > 1:
        yield f"Changes were tested against a threshold of {fold:g}-fold ({Work.TREAT})."
    if results.tests["drift"].gt(0).any():
        yield (
            "Where the unchanged majority spread more than its replicates explain, that excess "
            f"was added to the standard errors, as an empirical null ({Work.EMPIRICAL_NULL})."
        )
    yield f"P-values were adjusted by the Benjamini–Hochberg method ({Work.BENJAMINI_HOCHBERG})."
