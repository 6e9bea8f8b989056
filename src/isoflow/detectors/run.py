"""The whole detection of one run in one process."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path

import pyarrow as pa
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from isoflow.detectors import DEFAULT_DETECTOR, Detector, load_detector
from isoflow.detectors.device import choose_device
from isoflow.spectra.peakmap import PeakMap
from isoflow.spectra.reader import build_map, read_spectra
from isoflow.spectra.survey import survey_run
from isoflow.spectra.tiling import Tile, tile_cores
from isoflow.tables import with_notes
from isoflow.threads import thread_count

STRIP_PEAKS = 200_000  # small enough to stay in a core's cache, large beside its halo


def detect_features(
    run: str | PathLike[str],
    *,
    detector: str = DEFAULT_DETECTOR,
    weights: str | PathLike[str] | None = None,
    device: str = "auto",
    threads: int | None = None,
    force_msconvert: bool = False,
    progress: bool = False,
) -> pa.Table:
    """Find the peptide features of an LC-MS run.

    Args:
        run: an mzML, mzXML or .ms1 file, gzipped or not, or anything that msconvert reads.
        detector: the detector's name.
        weights: a weights file to use in place of the shipped one.
        device: 'auto', 'cpu' or 'cuda'.
        threads: how many cores to use; all by default.
        force_msconvert: pass even a directly readable file through msconvert.
        progress: show progress bars, if standard error is a terminal.

    Raises:
        IsoflowError: the run or a setting cannot be used.
    """
    path, threads = Path(run), thread_count(threads)
    model = load_detector(detector, Path(weights) if weights else None, choose_device(device))
    spectra = read_spectra(path, {1}, force_msconvert)
    with tqdm(spectra, "Reading", unit=" scans", leave=False, disable=not progress or None) as bar:
        peaks = build_map(path, list(bar))
    return detect_in_map(peaks, model, threads, progress)


def detect_in_map(
    peaks: PeakMap, detector: Detector, threads: int = 1, progress: bool = False
) -> pa.Table:
    run = Tile(peaks, survey_run(peaks))
    return group_run(run, detector, [detect_in_tile(run, detector, threads, progress)], threads)


def detect_in_tile(
    tile: Tile, detector: Detector, threads: int = 1, progress: bool = False
) -> pa.Table:
    """IsoDetecting, with the tile cut once more into strips for the threads to share."""

    def detect(core: tuple[float, float]) -> pa.Table:
        low, high = max(core[0], tile.low), min(core[1], tile.high)
        return detector.detect(Tile.cut(tile.peaks, tile.survey, (low, high), detector.halo))

    cores = tile_cores(tile.peaks, STRIP_PEAKS)
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        strips = pool.map(detect, cores)
        bar = tqdm(strips, "Detecting", len(cores), leave=False, disable=not progress or None)
        return pa.concat_tables(list(bar))


def group_run(
    run: Tile, detector: Detector, detections: Iterable[pa.Table], threads: int = 1
) -> pa.Table:
    """IsoGrouping. The table's notes say what the survey found."""
    by_mz = sorted(detections, key=lambda table: table["mz"][0].as_py() if len(table) else 0)
    with threadpool_limits(1, "blas"):
        features = detector.group(run, pa.concat_tables(by_mz), threads)
    return with_notes(features, **run.survey.summary(run.peaks))
