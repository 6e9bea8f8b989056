from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.columns import with_columns
from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.core.tables import BEST_SPECTRA, CHROMATOGRAMS, COVERAGE, LINKS, RUNS, XICS
from isoflow.design.study import Study
from isoflow.export.identifications import read_identifications
from isoflow.export.quantities import write_quantities
from isoflow.identify.resolution import sign_of_low_resolution
from isoflow.quantify.extraction.requantification import EXTRACTION_FDR, requantify
from isoflow.quantify.extraction.xics import XicWriter
from isoflow.quantify.linking.consensus import ConsensusFeatures, LinkedStudy
from isoflow.quantify.replicates import COMBINATIONS
from isoflow.quantify.study import Settings, quantify


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("--extraction-fdr", type=options.fraction, default=EXTRACTION_FDR)
    parser.add_argument("--no-normalise", action="store_true")
    parser.add_argument("--replicates", choices=COMBINATIONS, default=Settings.replicates)
    summary = "also write the tables of slopes, which for one sample are not worth a task"
    parser.add_argument("--slopes", action="store_true", help=summary)
    parser.add_argument("--groups", type=Path)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    alignments = RUNS.read(Path("alignments.parquet"))
    linked = LinkedStudy(
        ConsensusFeatures.from_table(LINKS.read(Path("links.parquet"))), alignments
    )
    paths = [work_file(run.key, "chromatograms") for run in study.runs]
    extracted = [n for n, path in enumerate(paths) if path.exists()]
    templates = (PartReader(CHROMATOGRAMS, paths[n]).read([0]) for n in extracted)
    runs = ((n, CHROMATOGRAMS.read(paths[n])) for n in extracted)
    with writing_parts(XICS, Path("xics.parquet"), ranges_of="run", compression="zstd") as parts:
        keep = XicWriter(parts, linked.consensus).add
        linked = requantify(linked, templates, runs, args.extraction_fdr, keep)
    _join_spectra(study)
    settings = Settings(not args.no_normalise, args.replicates)
    paths = [work_file(run.key, "coverage") for run in study.runs]
    coverage = [COVERAGE.read(path) if path.exists() else None for path in paths]
    quantities = quantify(study, linked, read_identifications(Path()), settings, coverage)
    del linked
    write_quantities(study, quantities, Path())
    if args.slopes:
        from isoflow.cli.steps.slopes import write_slopes  # slow to import

        write_slopes(study, args.groups)


def _join_spectra(study: Study) -> None:
    with writing_parts(BEST_SPECTRA, Path("spectra.parquet"), compression="zstd") as parts:
        parts.notes = {"runs": []}
        for run in study.runs:
            if (path := work_file(run.key, "spectra")).exists() and (
                own := BEST_SPECTRA.read(path)
            ):
                is_low = bool(sign_of_low_resolution(own))  # not every file marks such scans
                parts.write(with_columns(own, is_ion_trap=[is_low] * len(own)))
                parts.notes["runs"].append(run.name)
