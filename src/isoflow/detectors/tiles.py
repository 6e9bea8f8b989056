"""The two steps of detection on stored maps, so that a pipeline can run a run's tiles apart."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pyarrow as pa

from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.core.threads import Workers
from isoflow.detectors import Detector
from isoflow.detectors.detections import DetectionMetadata
from isoflow.detectors.run import detect_strips, group_run, join_voltages
from isoflow.spectra.maps.map_file import read_maps
from isoflow.spectra.maps.tables import TILE


def detect_in_tile(tile_file: Path, detector: Detector, output: Path, threads: int) -> None:
    """IsoDetecting: write to `output` the detections in the m/z range that `tile_file` names."""
    tile = TILE.read(tile_file)
    maps, _ = read_maps(tile_file.with_name(TILE.metadata(tile).maps))
    number, low, high = (column[0].as_py() for column in tile.columns)
    with Workers(threads) as workers:
        strips = iter(detect_strips(replace(maps[number], low=low, high=high), detector, workers))
        first = next(strips)
        with writing_parts(detector.detections, output, first.schema.remove_metadata()) as parts:
            parts.metadata = DetectionMetadata(number, low)
            for strip in chain([first], strips):
                parts.write(strip)


def group_tiles(
    map_file: Path, detections: Iterable[Path], detector: Detector, threads: int
) -> pa.Table:
    """IsoGrouping: a run's FEATURES, from its file of PEAKS and the detections of all its tiles."""
    maps, warnings = read_maps(map_file)
    tiles = [PartReader(detector.detections, path) for path in detections]
    tiles.sort(key=lambda tile: tile.metadata.low)
    tables = []
    with Workers(threads) as workers:
        for number, whole in enumerate(maps):
            strips = chain.from_iterable(tile for tile in tiles if tile.metadata.map == number)
            tables.append(group_run(whole, detector, strips, workers))
    return join_voltages(tables, warnings)
