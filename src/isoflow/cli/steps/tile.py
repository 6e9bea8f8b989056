from argparse import ArgumentParser, Namespace
from itertools import count

import numpy as np

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.columns import to_arrow
from isoflow.core.table_parts import PartReader
from isoflow.core.tables import PEAKS, TILE, write_parquet
from isoflow.spectra.maps.strips import equal_cores


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "A tile holds no peaks: IsoDetecting reads its range from the map."
    parser.add_argument("key")
    parser.add_argument("--detector", help="makes no difference to the tiles")
    parser.add_argument("--peaks", type=options.positive_int, required=True, help="in each tile")


def run(args: Namespace) -> None:
    path, numbers = work_file(args.key, "map"), count(1)
    for number, own in enumerate(PartReader(PEAKS, path).notes["maps"]):
        for low, high in equal_cores(own["peaks"], np.array(own["quantiles"]), args.peaks):
            cells = {"map": number, "low": low, "high": high}
            columns = {name: to_arrow(np.array([value])) for name, value in cells.items()}
            tile = TILE.build(columns, maps=path.name)
            write_parquet(tile, work_file(args.key, f"{next(numbers):04d}.tile"))
