from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.core.files import work_file
from isoflow.core.threads import thread_count
from isoflow.design.study import Study
from isoflow.export.quantities import write_quantities, write_site_quantities
from isoflow.identify.best_spectra import join_spectra
from isoflow.identify.fdr.tables import Identifications
from isoflow.identify.sites.tables import SITE_FILE, SITES
from isoflow.quantify.abundances.sites import QuantifiedSites
from isoflow.quantify.extraction.requantification import EXTRACTION_FDR, requantify_stored
from isoflow.quantify.linking.consensus import ConsensusFeatures, LinkedStudy
from isoflow.quantify.linking.tables import LINKS
from isoflow.quantify.replicates import COMBINATIONS
from isoflow.quantify.run_table import RUNS
from isoflow.quantify.study import Settings, quantify
from isoflow.spectra.coverage import COVERAGE


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("--extraction-fdr", type=options.fraction, default=EXTRACTION_FDR)
    parser.add_argument("--no-normalise", action="store_true")
    parser.add_argument("--replicates", choices=COMBINATIONS, default=Settings.replicates)
    summary = "also write the tables of slopes, which for one sample are not worth a task"
    parser.add_argument("--slopes", action="store_true", help=summary)
    parser.add_argument("--groups", type=Path)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    alignments, links = RUNS.read(Path("alignments.parquet")), Path("links.parquet")
    linked = LinkedStudy(ConsensusFeatures.from_table(LINKS.read(links)), alignments)
    paths = [work_file(run.key, "chromatograms") for run in study.runs]
    threads = thread_count(args.threads)
    linked = requantify_stored(linked, paths, args.extraction_fdr, Path("xics.parquet"), threads)
    spectra = {run.name: work_file(run.key, "spectra") for run in study.runs}
    join_spectra(spectra, Path("spectra.parquet"))
    settings = Settings(not args.no_normalise, args.replicates)
    paths = [work_file(run.key, "coverage") for run in study.runs]
    coverage = [COVERAGE.read(path) if path.exists() else None for path in paths]
    quantities = quantify(study, linked, Identifications.read(Path()), settings, coverage)
    del linked
    write_quantities(study, quantities, Path())
    sites = SITES.read_if_present(Path(SITE_FILE))
    passing = QuantifiedSites(sites.filter(sites["passes"]), quantities.peptides)
    write_site_quantities(study, passing, Path())
    if args.slopes:
        from isoflow.export.slopes import write_slopes  # slow to import

        write_slopes(study, args.groups, Path())
