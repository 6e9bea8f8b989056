"""The whole detection of one run in one process."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa
from tqdm import tqdm

from isoflow.core.tables import notes_of, repeated, to_arrow, with_notes
from isoflow.core.threads import thread_count
from isoflow.detectors import DEFAULT_DETECTOR, Detector, load_detector
from isoflow.nn.device import choose_device
from isoflow.spectra.peakmap import PeakMap
from isoflow.spectra.reader import build_maps, read_spectra
from isoflow.spectra.run_statistics import run_statistics
from isoflow.spectra.run_warnings import collected_warnings, with_warnings
from isoflow.spectra.spectrum import Spectrum
from isoflow.spectra.tiling import Tile, tile_cores

STRIP_PEAKS = 200_000  # small enough to stay in a core's cache, large beside its halo
# How the run statistics of FAIMS voltages are joined. Every other figure is their median.
JOINED_NOTES: dict[str, Callable[[list[Any]], Any]] = {
    "scans": sum,
    "peaks": sum,
    "rt_first": min,
    "rt_last": max,
    "faims_cvs": lambda lists: [voltage for own in lists for voltage in own],
}


def detect_features(
    run: str | PathLike[str],
    *,
    detector: str = DEFAULT_DETECTOR,
    weights: str | PathLike[str] | None = None,
    device: str = "auto",
    threads: int | None = None,
    force_msconvert: bool = False,
    progress: bool = False,
    accept_vendor_licenses: bool = False,
) -> pa.Table:
    """Find the peptide features of an LC-MS run.

    Each FAIMS voltage is searched by itself, and the table then has a column `faims_cv`.

    Args:
        run: an mzML, mzMLb, mzXML or .ms1 file, gzipped or not, or anything that msconvert reads.
        detector: the detector's name.
        weights: a weights file to use in place of the shipped one.
        device: 'auto', 'cpu' or 'cuda'.
        threads: how many cores to use; all by default.
        force_msconvert: pass even a directly readable file through msconvert.
        progress: show progress bars, if standard error is a terminal.
        accept_vendor_licenses: accept Thermo's licence, so that its library may read a .raw file.

    Raises:
        IsoflowError: the run or a setting cannot be used.
    """
    path, threads = Path(run), thread_count(threads)
    model = load_detector(detector, Path(weights) if weights else None, choose_device(device))
    settings = force_msconvert, threads, accept_vendor_licenses
    spectra = read_spectra(path, {1}, *settings, keep_empty_ms1=True)
    bar = tqdm(spectra, "Reading", unit=" scans", leave=False, disable=not progress or None)
    with collected_warnings() as warnings, bar:
        maps = build_maps(path, list(bar))
    features = join_voltages([detect_in_map(peaks, model, threads, progress) for peaks in maps])
    return with_warnings(features, warnings)


def features_of_spectra(path: Path, spectra: list[Spectrum], threads: int) -> pa.Table | None:
    """The default detector's features on the CPU, or None with fewer than two MS1 scans.

    `path` only names the run in errors.
    """
    if len({spectrum.rt for spectrum in spectra if spectrum.level == 1}) < 2:
        return None
    model, maps = load_detector(DEFAULT_DETECTOR), build_maps(path, spectra)
    return join_voltages([detect_in_map(peaks, model, threads) for peaks in maps])


def detect_in_map(
    peaks: PeakMap, detector: Detector, threads: int = 1, progress: bool = False
) -> pa.Table:
    """The feature table of one LC-MS map, which is a run or one FAIMS voltage of it."""
    run = Tile(peaks, run_statistics(peaks))
    return group_run(run, detector, [detect_in_tile(run, detector, threads, progress)], threads)


def detect_in_tile(
    tile: Tile, detector: Detector, threads: int = 1, progress: bool = False
) -> pa.Table:
    """IsoDetecting, with the tile cut once more into strips for the threads to share."""

    def detect(core: tuple[float, float]) -> pa.Table:
        low, high = max(core[0], tile.low), min(core[1], tile.high)
        return detector.detect(Tile.cut(tile.peaks, tile.statistics, (low, high), detector.halo))

    cores = tile_cores(tile.peaks, STRIP_PEAKS)
    with ThreadPoolExecutor(threads) as pool:
        strips = pool.map(detect, cores)
        bar = tqdm(strips, "Detecting", len(cores), leave=False, disable=not progress or None)
        return with_notes(pa.concat_tables(list(bar)), faims_cv=tile.peaks.faims_cv)


def group_run(
    run: Tile, detector: Detector, detections: Iterable[pa.Table], threads: int = 1
) -> pa.Table:
    """IsoGrouping, of the detections at this map's voltage. The notes hold the run statistics."""
    voltage = run.peaks.faims_cv
    own = [table for table in detections if notes_of(table).get("faims_cv") == voltage]
    by_mz = sorted(own, key=lambda table: table["mz"][0].as_py() if len(table) else 0)
    features = detector.group(run, pa.concat_tables(by_mz), threads)
    if voltage is not None:
        features = features.append_column("faims_cv", repeated(voltage, len(features)))
    features = with_notes(features, faims_cvs=[voltage])
    return with_notes(features, **run.statistics.summary(run.peaks))


def join_voltages(tables: Sequence[pa.Table]) -> pa.Table:
    """One feature table for a run from those of its maps, sorted by m/z and numbered anew."""
    if len(tables) == 1:
        return tables[0]
    joined = pa.concat_tables(tables, promote_options="default").sort_by("mz")
    numbers = to_arrow(np.arange(1, len(joined) + 1))
    joined = joined.set_column(joined.column_names.index("feature_id"), "feature_id", numbers)
    all_statistics = [notes_of(table) for table in tables]
    notes = {
        name: JOINED_NOTES.get(name, median)([statistics[name] for statistics in all_statistics])
        for name in all_statistics[0]
    }
    return with_notes(joined, **notes)
