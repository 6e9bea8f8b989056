"""Small maps with known content, and ways to run a detector on them."""

from dataclasses import replace

import numpy as np

from isoflow.core.files import scratch_folder
from isoflow.core.threads import Workers
from isoflow.detectors.run import detect_in_range, detect_strips, group_run
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import render_map
from isoflow.spectra.maps.map_file import read_maps, write_maps
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.run_statistics import RunStatistics
from isoflow.spectra.maps.tiling import Tile

COPIES = 40
RT = np.arange(200) / 60
SIGMA = 3 / 60


def copies(charge=2, height=200, apex=1.5, shift=0.0, sigma=SIGMA, first_mz=500):
    """One kind of ion, many times over and well apart."""
    mass = np.round((first_mz + 12.3 * np.arange(COPIES)) * charge) * 1.000495 + shift
    return Ions.plain(
        mass, np.full(COPIES, charge), np.full(COPIES, height), np.full(COPIES, apex), sigma
    )


def rendered(ions):
    mz_range = (ions.mz.min() - 10, ions.mz.max() + 10)
    return render_map(ions, Instrument(), RT, mz_range, np.random.default_rng(1))


def envelope(mz, charge, heights, apex=22):
    """Isotopes for `drawn`."""
    return [(mz + n * ISOTOPE_STEP / charge, height, apex) for n, height in enumerate(heights)]


def drawn(isotopes, scans=45):
    """A noiseless run of Gaussian peaks, each an m/z, a height over the noise and an apex."""
    mz, height, apex = np.array(sorted(isotopes)).T
    signal = height * np.exp(-0.5 * ((np.arange(scans)[:, None] - apex) / 1.7) ** 2)
    mz, firsts = np.unique(mz, return_index=True)
    signal = np.add.reduceat(signal, firsts, axis=1)
    scan, which = np.nonzero(signal >= 1)
    offsets = np.searchsorted(scan, np.arange(scans + 1))
    peaks = PeakMap(np.arange(scans) / 60, offsets, mz[which], signal[scan, which])
    return Tile(peaks, RunStatistics(1.0, 4.0, np.ones(scans, np.float32)))


def features_in(run, detector):
    return detect_in_range(run, detector).to_pandas()


def detect_by_tiles(peaks, detector, count):
    """Through a file, as in the pipeline."""
    with scratch_folder() as folder, Workers(1) as workers:
        write_maps([peaks.scans()], folder / "map.parquet")
        (run,), _ = read_maps(folder / "map.parquet")
        tiles = [
            replace(run, low=low, high=high)
            for low, high in run.mz_ranges(-(-peaks.n_peaks // count))
        ]
        assert len(tiles) == count
        strips = (strip for tile in tiles for strip in detect_strips(tile, detector, workers))
        return group_run(run, detector, strips, workers)
