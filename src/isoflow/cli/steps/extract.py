from argparse import ArgumentParser, Namespace

from isoflow.cli.steps import work_file
from isoflow.core.tables import TARGETS
from isoflow.quantify.extraction.chromatograms import extract_chromatograms, write_chromatograms
from isoflow.spectra.map_file import read_maps


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")


def run(args: Namespace) -> None:
    maps, _ = read_maps(work_file(args.key, "map"))
    targets = TARGETS.read(work_file(args.key, "targets"))
    write_chromatograms(extract_chromatograms(maps, targets), work_file(args.key, "chromatograms"))
