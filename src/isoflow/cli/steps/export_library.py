from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.export.library import write_library
from isoflow.export.library.entries import Library
from isoflow.identify.best_spectra import read_best_spectra
from isoflow.identify.fdr.tables import Identifications
from isoflow.quantify.linking.consensus import ConsensusFeatures


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("spectra", type=Path, help="the study's best spectra")


def run(args: Namespace) -> None:
    consensus, groups = ConsensusFeatures.read(Path()), Identifications.read(Path()).groups
    library = Library.of(consensus, groups, read_best_spectra(args.spectra))
    write_library(library, Path())
    print(*library.sentences())
