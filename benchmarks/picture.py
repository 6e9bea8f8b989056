"""Draw docs/features.png: a piece of a simulated map with the features found in it."""

from pathlib import Path

import numpy as np

from isoflow.detectors import load_detector
from isoflow.detectors.run import detect_in_map
from isoflow.report.picture import write_picture
from isoflow.report.region import Piece, Region
from isoflow.simulate.maps import orbitrap_map

WIDTH_MZ = 22


def main() -> None:
    peaks = orbitrap_map(np.random.default_rng(3)).peaks
    features = detect_in_map(peaks, load_detector("lattice"))
    low = peaks.mz.min() + 30
    region = Region((low, low + WIDTH_MZ), (0.4, 2.2))
    piece = Piece.cut(peaks, features, region, len(peaks.mz), len(features))
    write_picture([piece], "A simulated run", Path(__file__).parent.parent / "docs/features.png")


if __name__ == "__main__":
    main()
