"""Loading the default detector's loops early, since threads that meet a new one wait in turn."""

from functools import cache

import numpy as np

from isoflow.core.threads import Workers
from isoflow.detectors import DEFAULT_DETECTOR, load_detector
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.run_statistics import RunStatistics
from isoflow.spectra.maps.tiling import Tile


@cache
def warm_up() -> int:
    """Detect one plain ion, which passes through every loop. Gives the number of features."""
    scans, heights = np.arange(9), [1e6, 5e5, 2e5]
    mz = np.tile(500.25 + ISOTOPE_STEP / 2 * np.arange(len(heights)), len(scans))
    intensity = np.outer(np.exp(-((scans - 4) ** 2) / 6), heights).ravel()
    peaks = PeakMap(scans / 30, len(heights) * np.arange(len(scans) + 1), mz, intensity)
    tile = Tile(peaks, RunStatistics(1.0, 4.0, np.full(len(scans), 1e3, np.float32)))
    detector = load_detector(DEFAULT_DETECTOR)
    with Workers(1) as workers:
        return len(detector.group(tile, [detector.detect(tile)], workers))
