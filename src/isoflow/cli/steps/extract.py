from argparse import ArgumentParser, Namespace

from isoflow.cli import options
from isoflow.core.files import work_file
from isoflow.core.table_parts import PartReader
from isoflow.core.tables import write_parquet
from isoflow.core.threads import Workers, thread_count
from isoflow.identify.best_spectra import BEST_PSMS, spectra_of
from isoflow.quantify.extraction.chromatograms import extract_chromatograms, write_chromatograms
from isoflow.quantify.extraction.tables import TARGETS
from isoflow.spectra.maps.map_file import read_maps
from isoflow.spectra.msms import MSMS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("keys", nargs="+")
    options.add_threads(parser)


def run(args: Namespace) -> None:
    with Workers(thread_count(args.threads)) as workers:
        list(workers.map(_extract, args.keys))


def _extract(key: str) -> None:
    maps, _ = read_maps(work_file(key, "map"))
    targets = TARGETS.read(work_file(key, "targets"))
    write_chromatograms(extract_chromatograms(maps, targets), work_file(key, "chromatograms"))
    if psms := BEST_PSMS.read_if_present(work_file(key, "best_psms")):
        spectra = spectra_of(psms, PartReader(MSMS, work_file(key, "msms")))
        write_parquet(spectra, work_file(key, "spectra"))
