"""The two steps of detection on stored maps, so that a pipeline can run a run's tiles apart."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pyarrow as pa

from isoflow.core.batches import passed_over_on_failure
from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.core.threads import Workers
from isoflow.detectors import Detector
from isoflow.detectors.choice import DetectorChoice
from isoflow.detectors.detections import DetectionMetadata
from isoflow.detectors.run import detect_strips, group_run, join_voltages
from isoflow.spectra.maps.map_file import read_maps
from isoflow.spectra.maps.tables import TILE
from isoflow.spectra.maps.tiling import MapRange


def detect_in_tiles(outputs: Mapping[Path, Path], choice: DetectorChoice, threads: int) -> None:
    """IsoDetecting: write each tile's detections. If one of several fails, it is passed over."""
    tiles = {}
    for path in outputs:
        with passed_over_on_failure(path, len(outputs)):
            tiles[path] = _read_tile(path)
    choice.expect(sum(tile.n_peaks for _, tile in tiles.values()))
    detector = choice.detector()
    # Tiles are taken side by side, so that one's strips are worked on while another's are written.
    with Workers(threads) as workers, ThreadPoolExecutor(threads) as writers:

        def write(path: Path) -> None:
            with passed_over_on_failure(path, len(outputs)):
                _write_detections(*tiles[path], detector, outputs[path], workers)

        list(writers.map(write, tiles))


def _read_tile(path: Path) -> tuple[int, MapRange]:
    """The place of a tile's map in its file, and its range of that map."""
    tile = TILE.read(path)
    maps, _ = read_maps(path.with_name(TILE.metadata(tile).maps))
    number, low, high = (column[0].as_py() for column in tile.columns)
    return number, replace(maps[number], low=low, high=high)


def _write_detections(
    number: int, tile: MapRange, detector: Detector, output: Path, workers: Workers
) -> None:
    strips = iter(detect_strips(tile, detector, workers))
    first = next(strips)
    with writing_parts(detector.detections, output, first.schema.remove_metadata()) as parts:
        parts.metadata = DetectionMetadata(number, tile.low)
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
