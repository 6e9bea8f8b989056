"""The metadata section. An assay is a measurement, and a study variable is a sample."""

import math
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import quote

from isoflow import __version__
from isoflow.design.study import SAMPLE, Study
from isoflow.export.mztab.cells import NULL, parameter, text
from isoflow.export.mztab.peptides import UNIMOD, Term
from isoflow.export.mztab.summary import Results, Summary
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


@dataclass(frozen=True)
class Origin:
    """The pipeline's parameters. Those of the search hold only for the runs that it searched."""

    sheet: str
    search_engine: str
    database: str
    fixed_mods: str
    variable_mods: str

    def search_cells(self, *runs: PsmMetadata) -> dict[str, str]:
        """The cells that name the database and the engine, for a row that rests on these runs."""
        is_ours = any(run.search for run in runs)
        return {
            "database": text(self.database) if is_ours else NULL,
            "database_version": NULL,
            "search_engine": ENGINES[self.search_engine] if is_ours else NULL,
        }

    def location(self, spectra: str) -> str:
        """A URI, without any password or signature that an address holds."""
        if "://" not in spectra:
            spectra = posixpath.join(posixpath.dirname(self.sheet), spectra)
        scheme, _, path = spectra.rpartition("://")
        if not scheme:
            return f"file://{quote(posixpath.normpath(path))}"
        return quote(f"{scheme}://{re.sub(r'^[^/]*@|[?].*', '', path)}", safe="/:%")


def metadata(results: Results, summary: Summary, origin: Origin) -> Entries:
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Complete"
    yield "mzTab-type", "Quantification"
    yield "description", "Label-free quantification of MS1 features by isoflow"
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
        fixed, variable = origin.fixed_mods, origin.variable_mods
    yield "protein_search_engine_score[1]", BEST_SCORE
    yield "peptide_search_engine_score[1]", BEST_SCORE
    yield "psm_search_engine_score[1]", parameter("MS:1001153", "search engine specific score")
    yield from _modifications(fixed, variable, summary.terms)
    yield "quantification_method", parameter("MS:1001834", "LC-MS label-free quantitation analysis")
    yield "protein-quantification_unit", AREA
    yield "peptide-quantification_unit", AREA
    for n, run in enumerate(results.study.runs, 1):
        yield f"ms_run[{n}]-location", origin.location(run.spectra)
    yield from _design(results.study)
    rules = (describe_filter(run) for run in summary.identifications if run != PsmMetadata())
    for n, rule in enumerate(dict.fromkeys(rules), 1):
        yield f"custom[{n}]", parameter("", "PSM filter", rule.replace(",", ";"))


def _design(study: Study) -> Entries:
    samples, first_runs = study.samples, study.first_runs
    numbers = {sample: n for n, sample in enumerate(samples, 1)}
    for sample, n in numbers.items():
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
    name, site, terminus = modification.name, modification.site, modification.terminus
    if name in UNIMOD or math.isnan(modification.mass):
        term = Term(UNIMOD.get(name, ""), name, site)
    else:
        term = Term.of(modification.mass, site, is_first=terminus == "N")
    scope = "Protein" if modification.of_protein else "Any"
    return term, f"{scope} {terminus}-term" if terminus else "Anywhere"
