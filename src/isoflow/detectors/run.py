"""The whole detection of one run in one process."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.columns import repeated, to_arrow
from isoflow.core.files import scratch_folder
from isoflow.core.threads import Item, Workers, thread_count
from isoflow.detectors import DEFAULT_DETECTOR, Detector, load_detector
from isoflow.detectors.choice import DetectorChoice
from isoflow.spectra.features import FEATURES, FeatureMetadata
from isoflow.spectra.map_building import build_maps, searchable_maps
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.tiling import MapRange, Tile
from isoflow.spectra.reader import read_spectra
from isoflow.spectra.run_warnings import collected_warnings
from isoflow.spectra.spectrum import Spectrum

MIN_STRIP_HALOS = 4  # in a long run, a strip is wider than that many peaks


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
        device: 'cpu', 'cuda', or 'auto' for a GPU only where the run is large enough to repay it.
        threads: how many cores to use; all by default.
        force_msconvert: pass even a directly readable file through msconvert.
        progress: show progress bars, if standard error is a terminal.
        accept_vendor_licenses: accept Thermo's licence, so that its library may read a .raw file.

    Raises:
        IsoflowError: the run or a setting cannot be used.
    """
    threads = thread_count(threads)
    choice = DetectorChoice(detector, Path(weights) if weights else None, device, threads)
    reading = force_msconvert, accept_vendor_licenses
    return detect_in_run(Path(run), choice, threads, progress, *reading)


def detect_in_run(
    path: Path,
    choice: DetectorChoice,
    threads: int,
    progress: bool,
    force_msconvert: bool,
    accept_vendor_licenses: bool,
    runs_left: int = 1,
) -> pa.Table:
    """The FEATURES of a file of spectra. The arguments are as in `detect_features`.

    A long run passes through scratch files, so that only a few strips are ever in memory.
    """
    settings = force_msconvert, threads, accept_vendor_licenses
    spectra = read_spectra(path, {1}, *settings, keep_empty_ms1=True)
    with scratch_folder() as folder:
        with collected_warnings() as warnings:
            shown = _with_progress(
                choice.watching(spectra, runs_left), progress, "Reading", " scans"
            )
            maps = searchable_maps(path, shown, folder, threads)
        detector = choice.detector()
        tables = [detect_in_range(lc_ms_map, detector, threads, progress) for lc_ms_map in maps]
    return join_voltages(tables, warnings)


def features_of_spectra(path: Path, spectra: list[Spectrum], threads: int) -> pa.Table | None:
    """The default detector's features on the CPU, or None with fewer than two MS1 scans.

    `path` only names the run in errors.
    """
    if len({spectrum.rt for spectrum in spectra if spectrum.level == 1}) < 2:
        return None
    model, maps = load_detector(DEFAULT_DETECTOR), build_maps(path, spectra)
    return join_voltages([detect_in_map(peaks, model, threads) for peaks in maps])


def detect_in_map(peaks: PeakMap, detector: Detector, threads: int = 1) -> pa.Table:
    """The feature table of one LC-MS map, which is a run or one FAIMS voltage of it."""
    return detect_in_range(Tile.of(peaks), detector, threads)


def detect_in_range(
    run: MapRange, detector: Detector, threads: int = 1, progress: bool = False
) -> pa.Table:
    """The FEATURES of a map. Detections are grouped as they come, so that they do not pile up."""
    with Workers(threads) as workers:
        return group_run(run, detector, detect_strips(run, detector, workers, progress), workers)


def detect_strips(
    tile: MapRange, detector: Detector, workers: Workers, progress: bool = False
) -> Iterable[pa.Table]:
    """IsoDetecting, with the tile cut once more into strips for the threads to share."""
    ranges = tile.mz_ranges(detector.strip_peaks, MIN_STRIP_HALOS * detector.halo)
    strips = workers.stream(lambda strip: detector.detect(tile.cut(strip, detector.halo)), ranges)
    return _with_progress(strips, progress, "Detecting", " strips", len(ranges))


def group_run(
    run: MapRange, detector: Detector, detections: Iterable[pa.Table], workers: Workers
) -> pa.Table:
    """IsoGrouping, of a map's detections in m/z order. It gives FEATURES."""
    features, voltage = detector.group(run, detections, workers), run.peaks.faims_cv
    if voltage is not None:
        features = features.append_column("faims_cv", repeated(voltage, len(features)))
    return FEATURES.with_metadata(features, run.statistics.summary(run.peaks))


def join_voltages(tables: Sequence[pa.Table], warnings: Sequence[str] = ()) -> pa.Table:
    """A run's FEATURES from those of its FAIMS voltages, sorted by m/z and numbered anew."""
    joined, metadata = tables[0], FeatureMetadata.join(list(map(FEATURES.metadata, tables)))
    if len(tables) > 1:
        joined = pa.concat_tables(tables, promote_options="default").sort_by("mz")
        numbers = to_arrow(np.arange(1, len(joined) + 1))
        joined = joined.set_column(joined.column_names.index("feature_id"), "feature_id", numbers)
    metadata = replace(metadata, warnings=tuple(dict.fromkeys(warnings)))
    return FEATURES.with_metadata(joined, metadata)


def _with_progress(
    items: Iterable[Item], progress: bool, task: str, unit: str, total: int | None = None
) -> Iterable[Item]:
    """The items, with a progress bar if one is wanted and there is a terminal to show it."""
    if not (progress and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    return tqdm(items, task, total, leave=False, unit=unit)
