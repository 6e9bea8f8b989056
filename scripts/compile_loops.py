"""Compile the detector's loops once, so that the first real run starts at full speed.

With --readers, for an image, also those that centroid profiles and frames of ion mobility.
"""

import sys

import numpy as np

from isoflow.detectors import DEFAULT_DETECTOR, load_detector
from isoflow.detectors.run import detect_in_map
from isoflow.simulate.maps import random_map
from isoflow.spectra.centroid import centroided
from isoflow.spectra.spectrum import Spectrum

detect_in_map(random_map(np.random.default_rng(0)).peaks, load_detector(DEFAULT_DETECTOR))

if "--readers" in sys.argv:
    mz = np.linspace(500, 500.05, 51)
    profile = 1000 * np.exp(-(((mz - 500.025) / 0.004) ** 2))
    for mobility in (None, np.ones_like(mz)):
        centroided(Spectrum("", 0, 1, 0, mz, profile, mobility=mobility))
