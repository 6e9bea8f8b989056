"""The sentences on the search, the database, the error rates and de novo sequencing."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from isoflow.identify.engines import ENGINES
from isoflow.identify.fdr.levels import DECOYS, PEPTIDE, PROTEIN, PSM, Level, counted
from isoflow.identify.psms.metadata import PsmMetadata, Score, Search, Skipped
from isoflow.identify.psms.wording import describe_filter
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.proteins.database import Composition
from isoflow.report.results import Results
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.fdr import fdr_sentences
from isoflow.report.sections.methods.phrases import (
    Settings,
    cited_tool,
    file_names,
    listed,
    of_runs,
    weights,
)
from isoflow.report.sections.methods.references import Work

NAMED_SPECIES = 3
UNSEARCHED = {
    Skipped.DIAPASEF: "acquired by diaPASEF",
    Skipped.UNGUIDED_DIA: "acquired by DIA",
    Skipped.NO_SPECTRA: "without MS/MS spectra",
    Skipped.NO_FEATURES: "without a feature in any DIA window",
}
DECOY_METHODS = {
    PSM: f"{Work.TARGET_DECOY}; {Work.PLUS_ONE}",
    PEPTIDE: f"{Work.PICKED_PEPTIDES}",
    PROTEIN: f"{Work.PICKED_PROTEINS}; {Work.PICKED_GROUPS}",
}


def identification_sentences(
    runs: Sequence[RunSummary], results: Results, settings: Settings, versions: Mapping[str, str]
) -> Iterator[str]:
    identified = [run.identification for run in runs if run.psms is not None]
    searched = [psms for psms in identified if psms.search]
    imported = [psms for psms in identified if not (psms.search or psms.skipped)]
    fasta = describe_database(file_names(settings, "fasta", "contaminants"), results.database)
    if searches := [psms.search for psms in searched if psms.search]:
        database = settings.get("mascot_database") or fasta
        yield (
            f"MS/MS spectra{of_runs(len(searches), len(runs))} were searched against {database} "
            f"with {_engine(settings['search_engine'], versions)}."
        )
        fasta = "this database" if database == fasta else fasta
        yield from _search_space(searches, settings)
        yield from _guidance([search for search in searches if search.is_guided], len(runs))
        yield f"Peptide-spectrum matches (PSMs) were accepted by {_rules(searched)}."
        if any(psms.score == Score.DISCRIMINANT for psms in searched):
            yield (
                "That discriminant is isoflow's own and not the engine's: it was learned over the "
                "study from the properties of the hits, with cross-validation."
            )
    for reason, count in Counter(psms.skipped for psms in identified if psms.skipped).items():
        were = "was" if count == 1 else "were"
        yield f"{counted(count, 'run')} {UNSEARCHED[reason]} {were} not searched."
    if imported:
        which = of_runs(len(imported), len(runs))
        yield f"Identifications{which} were imported ({_rules(imported)})."
    if any(run.psms for run in runs):
        yield "Identifications were assigned to features by m/z, charge and retention time."
    yield from _inference(results, fasta)


def describe_database(files: Sequence[str], composition: Composition | None) -> str:
    """Such as 'a.fasta (900 protein sequences: 850 of Mus musculus and 50 contaminants)'."""
    names = listed(files) if files else ""
    if not (names and composition):
        return names
    size = counted(composition.n_proteins, "protein sequence")
    species = Counter(composition.species).most_common()
    if species and species[0][1] == composition.n_proteins:
        return f"{names} ({size} of {species[0][0]})"
    is_short = len(species) <= NAMED_SPECIES + 1
    named, others = (
        (species, []) if is_short else (species[:NAMED_SPECIES], species[NAMED_SPECIES:])
    )
    parts = [f"{count:,} of {name}" for name, count in named]
    if others:
        parts.append(f"{sum(count for _, count in others):,} of {len(others):,} other species")
    if composition.n_contaminants:
        parts.append(counted(composition.n_contaminants, "contaminant"))
    if not parts:
        return f"{names} ({size})"
    n_described = sum(composition.species.values()) + composition.n_contaminants
    link = ":" if n_described == composition.n_proteins else ", including"
    return f"{names} ({size}{link} {listed(parts)})"


def sequencing_sentences(results: Results, settings: Settings) -> Iterator[str]:
    if any(map(len, results.denovo.values())):
        fasta = file_names(settings, "fasta")
        search = f", and the results were looked up in {listed(fasta)}" if fasta else ""
        yield (
            "Unidentified high-resolution spectra were sequenced de novo by isoflow's form of "
            f"SMSNet ({Work.SMSNET}) with {weights(settings, 'denovo_weights')}. Residues were "
            f"masked to an expected precision of 95%{search}. No false discovery rate was "
            "controlled for these sequences, and they entered no peptide's or protein's abundance."
        )


def _engine(name: str, versions: Mapping[str, str]) -> str:
    engine = cited_tool(ENGINES[name], versions)
    return engine + ", which scored the peptides that isoflow had shortlisted" * (name == "sage")


def _search_space(searches: Sequence[Search], settings: Settings) -> Iterator[str]:
    digest = "non-specific"
    if settings.get("digest") != digest:
        missed = int(settings["missed_cleavages"])
        allowed = f"up to {counted(missed, 'missed cleavage')}" if missed else "no missed cleavage"
        digest = f"{settings.get('digest', 'specific')} for {settings['enzyme']}, with {allowed}"
    if settings["search_engine"] != "mascot" and "min_peptide_length" in settings:
        lengths = "{min_peptide_length} to {max_peptide_length}".format(**settings)
        digest += f", and peptides had {lengths} residues"
    yield f"The digest was {digest}."
    fixed, variable = settings["fixed_mods"], settings["variable_mods"]
    if fixed or variable:
        kinds = {"fixed": fixed, "variable": variable}
        parts = (f"{names} as {kind}" for kind, names in kinds.items() if names)
        yield f"The modifications, as named in Unimod ({Work.UNIMOD}), were {listed(parts)}."
    else:
        yield "No modifications were searched for."
    precursors = _tolerance_range(search.precursor_tolerance for search in searches)
    fragments = _tolerance_range(search.fragment_tolerance for search in searches)
    yield f"The tolerance was {precursors} for precursors and {fragments} for fragments."


def _tolerance_range(used: Iterable[Tolerance]) -> str:
    """The tolerance that was used, or their range if `auto` gave each run a different one."""
    lowest, *others = sorted(set(used), key=lambda tolerance: tolerance.daltons)
    return f"{lowest} to {others[-1]}, by run," if others else str(lowest)


def _guidance(searches: Sequence[Search], n_runs: int) -> Iterator[str]:
    if recalibrated := sum(search.first_pass is not None for search in searches):
        yield f"The m/z values{of_runs(recalibrated, n_runs)} were recalibrated by a first search."
    kinds, features = {search.is_dia for search in searches}, "the features in its isolation window"
    if False in kinds:
        spectrum = "DDA spectrum" if True in kinds else "spectrum"
        yield f"Each {spectrum} was searched for the instrument's precursor and for {features}."
    if True in kinds:
        yield f"Each DIA spectrum was searched for {features}."
    if searches:
        yield "Each fragment peak was given to one peptide only."


def _rules(runs: Sequence[PsmMetadata]) -> str:
    return "; ".join(dict.fromkeys(map(describe_filter, runs))).replace("<=", "≤")


def _inference(results: Results, fasta: str) -> Iterator[str]:
    if results.levels[-1].accepted:
        mapped = f"mapped to {fasta} and " if fasta else ""
        yield f"Peptides were {mapped}grouped into proteins by parsimony, taking I and L as equal."
    yield from fdr_sentences(results.levels)
    yield from _decoy_methods(results.levels)
    if results.kinds:
        yield "Primary and co-isolated PSMs also had to meet the PSM threshold each on their own."


def _decoy_methods(levels: Sequence[Level]) -> Iterator[str]:
    filtered = (level for level in levels if level.accepted and level.threshold < 1)
    if names := [level.level for level in filtered if DECOYS in level.estimated_from]:
        methods = listed(f"{name}s ({DECOY_METHODS[name]})" for name in names)
        yield f"These estimates follow published methods for {methods}."
