"""The metadata section. An assay is a measurement, and a study variable is a sample."""

from collections.abc import Iterator

from isoflow import __version__
from isoflow.design.study import SAMPLE, Study
from isoflow.export.mztab.cells import NULL, parameter, taxon, text
from isoflow.export.mztab.ms_runs import ms_run_entries
from isoflow.export.mztab.summary import Results, Summary
from isoflow.export.provenance import Provenance
from isoflow.export.provenance.origin import Origin
from isoflow.export.provenance.terms import Term
from isoflow.identify.fdr.levels import PEPTIDE, PROTEIN, PSM
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.wording import describe_filter
from isoflow.peptides.modification_sites import Modification, parse_modifications

Entries = Iterator[tuple[str, str]]

ENGINES = {
    "sage": parameter("MS:1004007", "Sage"),
    "comet": parameter("MS:1002251", "Comet"),
    "msfragger": parameter("MS:1003014", "MSFragger"),
    "mascot": parameter("MS:1001207", "Mascot"),
}
NO_MODIFICATIONS = {
    "fixed": parameter("MS:1002453", "No fixed modifications searched"),
    "variable": parameter("MS:1002454", "No variable modifications searched"),
}
FDR_TERMS = {
    PSM: ("MS:1002350", "PSM-level global FDR"),
    PEPTIDE: ("MS:1001364", "peptide sequence-level global FDR"),
    PROTEIN: ("MS:1002369", "protein group-level global FDR"),
}
SAMPLE_COLUMNS = ("condition", "concentration", "subject")
AREA = parameter("MS:1001844", "MS1 feature area")
BEST_SCORE = parameter("", "best PSM score")


def search_cells(origin: Origin, *runs: PsmMetadata) -> dict[str, str]:
    """The cells that name the database and the engine, for a row that rests on these runs."""
    is_ours = any(run.search for run in runs)
    return {
        "database": text(origin.database) if is_ours else NULL,
        "database_version": NULL,
        "search_engine": ENGINES[origin.search_engine] if is_ours else NULL,
    }


def metadata(results: Results, summary: Summary, provenance: Provenance) -> Entries:
    study, origin = results.study, provenance.origin
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Complete"
    yield "mzTab-type", "Quantification"
    yield "title", text(origin.title)  # PRIDE's submission tool insists on one
    yield "description", "Label-free quantification of MS1 features by isoflow"
    for n, model in enumerate(provenance.all_instruments, 1):
        yield f"instrument[{n}]-name", parameter(model.accession, model.name)
    yield "software[1]", parameter("MS:1001456", "analysis software", f"isoflow {__version__}")
    settings = vars(results.settings) | {"sheet": None}  # whose paths may hold passwords
    stated = (f"{name} = {value}" for name, value in settings.items() if value is not None)
    yield from ((f"software[1]-setting[{n}]", text) for n, text in enumerate(stated, 1))
    rates = [
        parameter(*FDR_TERMS[level.level], f"{level.bound:.4g}")
        for level in results.levels
        if level.accepted and level.estimated_from and not level.without_q
    ]
    if rates:
        yield "false_discovery_rate", "|".join(rates)
    fixed = variable = ""
    if any(run.search for run in summary.identifications):
        yield "software[2]", ENGINES[origin.search_engine]
        searched = enumerate(origin.search_settings.items(), 1)
        yield from ((f"software[2]-setting[{n}]", text(f"{k} = {v}")) for n, (k, v) in searched)
        fixed, variable = origin.fixed_mods, origin.variable_mods
    yield "protein_search_engine_score[1]", BEST_SCORE
    yield "peptide_search_engine_score[1]", BEST_SCORE
    yield "psm_search_engine_score[1]", parameter("MS:1001153", "search engine specific score")
    yield from _modifications(fixed, variable, summary.terms)
    yield "quantification_method", parameter("MS:1001834", "LC-MS label-free quantitation analysis")
    yield "protein-quantification_unit", AREA
    yield "peptide-quantification_unit", AREA
    for n, (run, native_id) in enumerate(zip(study.runs, summary.native_ids, strict=True), 1):
        entries = ms_run_entries(run, native_id, provenance)
        yield from ((f"ms_run[{n}]-{key}", value) for key, value in entries)
    yield from _design(study, provenance)
    rules = (describe_filter(run) for run in summary.identifications if run != PsmMetadata())
    for n, rule in enumerate(dict.fromkeys(rules), 1):
        yield f"custom[{n}]", parameter("", "PSM filter", rule.replace(",", ";"))


def _design(study: Study, provenance: Provenance) -> Entries:
    samples, first_runs = study.samples, study.first_runs
    numbers = {sample: n for n, sample in enumerate(samples, 1)}
    for sample, n in numbers.items():
        for m, species in enumerate(provenance.species_of_sample(study, sample), 1):
            yield f"sample[{n}]-species[{m}]", taxon(species.name, species.taxid)
        yield f"sample[{n}]-description", text(sample)
        given = {name: getattr(samples[sample], name) for name in SAMPLE_COLUMNS}
        if samples[sample].role != SAMPLE:
            given["role"] = samples[sample].role
        known = [parameter("", k, str(v)) for k, v in given.items() if v not in ("", None)]
        yield from ((f"sample[{n}]-custom[{m}]", value) for m, value in enumerate(known, 1))
    for n, (run, positions) in enumerate(zip(first_runs, study.measurements, strict=True), 1):
        yield f"assay[{n}]-quantification_reagent", parameter("MS:1002038", "unlabeled sample")
        yield f"assay[{n}]-sample_ref", f"sample[{numbers[run.sample]}]"
        yield f"assay[{n}]-ms_run_ref", ",".join(f"ms_run[{m + 1}]" for m in positions)
    for sample, n in numbers.items():
        assays = (f"assay[{m}]" for m, run in enumerate(first_runs, 1) if run.sample == sample)
        yield f"study_variable[{n}]-assay_refs", ",".join(assays)
        yield f"study_variable[{n}]-sample_refs", f"sample[{n}]"
        yield f"study_variable[{n}]-description", text(sample)


def _modifications(fixed: str, variable: str, seen: set[Term]) -> Entries:
    """Imported results do not say what was searched for, so what they hold counts as variable."""
    kinds = {
        "fixed": [*map(_declared, parse_modifications(fixed))],
        "variable": [*map(_declared, parse_modifications(variable))],
    }
    declared = {term for entries in kinds.values() for term, _ in entries}
    kinds["variable"] += [(term, "") for term in sorted(seen - declared)]
    for kind, entries in kinds.items():
        if not entries:
            yield f"{kind}_mod[1]", NO_MODIFICATIONS[kind]
        for n, (term, position) in enumerate(entries, 1):
            yield f"{kind}_mod[{n}]", parameter(term.accession, term.name)
            yield f"{kind}_mod[{n}]-site", term.site
            if position:
                yield f"{kind}_mod[{n}]-position", position


def _declared(modification: Modification) -> tuple[Term, str]:
    return Term.of_searched(modification), modification.position
