from argparse import ArgumentParser, Namespace
from itertools import count

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.detectors import detector_halo
from isoflow.spectra.peakmap import maps_from_table
from isoflow.spectra.survey import survey_run
from isoflow.spectra.tiling import Tile, tile_cores
from isoflow.tables import MAP, write_parquet


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("--detector", required=True)
    parser.add_argument("--peaks", type=options.positive_int, required=True, help="in each tile")


def run(args: Namespace) -> None:
    halo, numbers = detector_halo(args.detector), count(1)
    for peaks in maps_from_table(MAP.read(work_file(args.key, "map"))):
        survey = survey_run(peaks)
        for core in tile_cores(peaks, args.peaks):
            tile = Tile.cut(peaks, survey, core, halo)
            write_parquet(tile.to_table(), work_file(args.key, f"{next(numbers):04d}.tile"))
