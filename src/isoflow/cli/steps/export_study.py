import json
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path

import pyarrow as pa

from isoflow.cli import options
from isoflow.core.files import work_file
from isoflow.design.study import Run, Study
from isoflow.export.msstats import write_msstats
from isoflow.export.mztab import Groups, Results, write_mztab
from isoflow.export.precursors import Precursors
from isoflow.export.pride.checklist import CHECKLIST, MZTAB, SDRF, open_points, write_checklist
from isoflow.export.pride.sdrf import sdrf_rows, write_sdrf
from isoflow.export.provenance import Provenance, RunFacts
from isoflow.export.provenance.origin import Origin
from isoflow.export.provenance.peak_lists import LISTED_SPECTRA, in_peak_list
from isoflow.export.provenance.species import Species, species_of_peptides
from isoflow.identify.fdr.tables import Identifications, read_levels
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.sites.tables import SITE_FILE, SITES
from isoflow.peptides.proteins.database import Database
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.run_table import RUNS
from isoflow.spectra.coverage import COVERAGE


def configure(parser: ArgumentParser) -> None:
    parser.epilog = (
        "The sheet's path and the search's settings come as JSON on the standard input. With "
        "`peak_lists` among them, it prints what a submission to PRIDE still lacks."
    )
    parser.add_argument("study", type=Path)
    options.add_database(parser)


def run(args: Namespace) -> None:
    study, origin = Study.load(args.study), Origin(**json.load(sys.stdin))
    passed = Identifications.read(Path())
    precursors = Precursors.of(ConsensusFeatures.read(Path()), passed.groups)
    proteins = Abundances.read(Path(), "protein")
    settings = RUNS.metadata(RUNS.read(Path("runs.parquet")))
    peptides = passed.peptides.select(["peptide", "q"]).to_pydict()
    peptide_q = dict(zip(peptides["peptide"], peptides["q"], strict=True))
    database = Database.read(args.fasta, args.contaminants)
    groups = Groups(passed.groups, SITES.read(Path(SITE_FILE)), database)
    levels, _ = read_levels(Path())
    results = Results(study, precursors, proteins, settings, peptide_q, levels, groups)
    species_of = species_of_peptides(passed.groups, database)
    facts = {run.key: _facts(run, origin, species_of) for run in study.runs}
    provenance = Provenance.of(study, origin, facts)
    write_msstats(study, precursors, Path("msstats.csv"))
    write_mztab(
        results, _listed_matches if origin.peak_lists else _matches, provenance, Path(MZTAB)
    )
    rows = sdrf_rows(study, provenance)
    write_sdrf(rows, Path(SDRF))
    points = open_points(study, provenance, rows, groups.without_sequence)
    write_checklist(study, provenance, points, Path(CHECKLIST))
    if origin.peak_lists:
        sys.stdout.writelines(f"{point}\n" for point in points)


def _facts(run: Run, origin: Origin, species_of: dict[str, Species]) -> RunFacts:
    stated = COVERAGE.metadata(COVERAGE.read_if_present(work_file(run.key, "coverage")))
    matches = _matches(run)
    species = Counter(filter(None, map(species_of.get, matches["peptide"].unique().to_pylist())))
    facts = RunFacts(stated.instrument, MATCHES.metadata(matches), species, len(matches))
    if not origin.peak_lists:
        return facts
    listed = LISTED_SPECTRA.read(work_file(run.key, "listed"))
    n_unlisted = len(matches) - len(in_peak_list(matches, listed))
    return facts._replace(has_peak_list=len(listed) > 0, n_unlisted=n_unlisted)


def _listed_matches(run: Run) -> pa.Table:
    return in_peak_list(_matches(run), LISTED_SPECTRA.read(work_file(run.key, "listed")))


def _matches(run: Run) -> pa.Table:
    matches = MATCHES.read_if_present(work_file(run.key, "matches"))
    return matches.filter(matches["passes"])
