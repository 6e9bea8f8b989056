"""A run's search, score and filter in words, for the log, the report and the exports."""

from collections.abc import Iterator

import pyarrow as pa

from isoflow.identify.psms.metadata import PsmMetadata, ResultsFile, Rule, Score, Search, Skipped
from isoflow.identify.psms.tables import PSMS, are_confident_targets

SCORES = {
    Score.FIXED_WEIGHTS: "isoflow's score with fixed weights",
    Score.DISCRIMINANT: "isoflow's linear discriminant",
    Score.MASCOT: "Mascot score",
    Score.EXPECTATION: "−log10 of the expectation value",
}
RULES = {
    Rule.DECOYS: "target-decoy q <= {:g}",
    Rule.FILES_Q: "the file's own q <= {:g}",
    Rule.FILES_FILTER: "the file's own filter",
    Rule.MASCOT_SCORE: "Mascot score > {:g}",
    Rule.EXPECTATION: "expectation <= {:g}",
}
REASONS = {
    Skipped.DIAPASEF: "it is diaPASEF",
    Skipped.NO_SPECTRA: "it has no MS/MS spectra with a precursor",
    Skipped.UNGUIDED_DIA: "it is DIA",
    Skipped.NO_FEATURES: "its DIA windows hold no feature",
}
ADVICE = {
    Skipped.DIAPASEF: (
        "It is diaPASEF, whose MS/MS frames isoflow does not read. Its MS1 features are still "
        "quantified, and identifications can be given in the samplesheet or come from other runs."
    ),
    Skipped.UNGUIDED_DIA: (
        "Its isolation windows are those of DIA, which name no precursor to search for. Its MS1 "
        "features are still quantified. Give --guided_search true to search for them."
    ),
}


def score_name(psms: PsmMetadata) -> str:
    """The name of what the column `score` holds."""
    of_file = f"score in the {_file_name(psms.file)}" if psms.file else "score"
    return str(psms.earlier.get("score") or SCORES.get(psms.score, of_file))


def describe_filter(psms: PsmMetadata) -> str:
    """A phrase such as 'pepXML, expectation <= 0.01'."""
    if "rule" in psms.earlier:
        return str(psms.earlier["rule"])
    if psms.skipped:
        return f"not searched, since {REASONS[psms.skipped]}"
    rule = RULES[psms.filter.rule].format(psms.filter.threshold) if psms.filter else ""
    if psms.file:
        return f"{_file_name(psms.file)}, {rule or 'there are no hits'}"
    return f"{rule} on {score_name(psms)}" if rule else "there are no hits"


def describe_search(search: Search) -> str:
    """What was searched and with which tolerances, without a final full stop."""
    spectra = f"{search.engine} searched {search.n_spectra:,} {'DIA ' * search.is_dia}spectra"
    within = (
        f"with precursors within {search.precursor_tolerance} "
        f"and fragments within {search.fragment_tolerance}"
    )
    if not search.is_guided:
        reason = f"since {search.low_resolution or 'nothing suggests low resolution'}"
        reason = "as given" if search.is_fragment_tolerance_given else reason
        return f"{spectra}, {within}, {reason}"
    calibration = "A first pass found too few PSMs to recalibrate m/z"
    if first := search.first_pass:
        errors = (first.precursor_error, first.fragment_error)
        precursors, fragments = (f"{error.value:+.2g} {error.unit}" for error in errors)
        calibration = (
            f"{first.n_psms:,} PSMs of a first pass corrected median errors of {precursors} in "
            f"precursors and {fragments} in fragments"
        )
    return f"{spectra} for {search.n_precursors:,} precursors, {within}. {calibration}"


def psm_warnings(psms: PsmMetadata) -> Iterator[str]:
    """Sentences on all that looks wrong in a run's search or results."""
    yield from psms.warnings
    if psms.skipped in ADVICE:
        yield ADVICE[psms.skipped]
    if (search := psms.search) and search.low_resolution and not search.fragment_tolerance.is_wide:
        yield (
            f"--fragment_tolerance {search.fragment_tolerance} is too narrow, "
            f"since {search.low_resolution}. Leave it at auto."
        )


def describe_psms(table: pa.Table) -> str:
    """For the log: how many confident targets a table of PSMS has, and how they came about."""
    psms = PSMS.metadata(table)
    sentences = [f"{are_confident_targets(table).sum():,} PSMs ({describe_filter(psms)})"]
    sentences += [describe_search(psms.search)] if psms.search else []
    if psms.filter and psms.filter.bound:
        sentences.append("Alone, it has too few PSMs to resolve that FDR")
    return ". ".join(sentences) + "."


def _file_name(file: ResultsFile) -> str:
    return file.format + " of an open search" * file.is_open_search
