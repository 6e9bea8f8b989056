"""Compile the detector's loops once, so that the first real run starts at full speed."""

import numpy as np

from isoflow.detectors import DEFAULT_DETECTOR, load_detector
from isoflow.detectors.run import detect_in_map
from isoflow.simulate.maps import random_map

detect_in_map(random_map(np.random.default_rng(0)).peaks, load_detector(DEFAULT_DETECTOR))
