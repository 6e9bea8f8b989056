from argparse import ArgumentParser, Namespace

from isoflow.core.files import work_file
from isoflow.core.table_parts import PartReader
from isoflow.core.tables import write_parquet
from isoflow.identify.best_spectra import BEST_PSMS, spectra_of
from isoflow.quantify.extraction.chromatograms import extract_chromatograms, write_chromatograms
from isoflow.quantify.extraction.tables import TARGETS
from isoflow.spectra.maps.map_file import read_maps
from isoflow.spectra.msms import MSMS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")


def run(args: Namespace) -> None:
    maps, _ = read_maps(work_file(args.key, "map"))
    targets = TARGETS.read(work_file(args.key, "targets"))
    write_chromatograms(extract_chromatograms(maps, targets), work_file(args.key, "chromatograms"))
    if psms := BEST_PSMS.read_if_present(work_file(args.key, "best_psms")):
        spectra = spectra_of(psms, PartReader(MSMS, work_file(args.key, "msms")))
        write_parquet(spectra, work_file(args.key, "spectra"))
