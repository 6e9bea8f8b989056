from argparse import ArgumentParser, Namespace

from isoflow.cli import options
from isoflow.core.files import work_file
from isoflow.core.tables import write_parquet
from isoflow.spectra.maps.tables import cut_into_tiles


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "A tile holds no peaks: IsoDetecting reads its range from the map."
    parser.add_argument("key")
    parser.add_argument("--peaks", type=options.positive_int, required=True, help="in each tile")


def run(args: Namespace) -> None:
    for number, tile in enumerate(cut_into_tiles(work_file(args.key, "map"), args.peaks), 1):
        write_parquet(tile, work_file(args.key, f"{number:04d}.tile"))
