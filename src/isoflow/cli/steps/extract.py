from argparse import ArgumentParser, Namespace

from isoflow.cli.steps import work_file
from isoflow.core.table_parts import PartReader
from isoflow.core.tables import MSMS, TARGETS, notes_of, write_parquet
from isoflow.identify.best_spectra import spectra_of
from isoflow.quantify.extraction.chromatograms import extract_chromatograms, write_chromatograms
from isoflow.spectra.maps.map_file import read_maps


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")


def run(args: Namespace) -> None:
    maps, _ = read_maps(work_file(args.key, "map"))
    targets = TARGETS.read(work_file(args.key, "targets"))
    write_chromatograms(extract_chromatograms(maps, targets), work_file(args.key, "chromatograms"))
    if psms := notes_of(targets).get("best_psms"):
        spectra = spectra_of(psms, PartReader(MSMS, work_file(args.key, "msms")))
        write_parquet(spectra, work_file(args.key, "spectra"))
