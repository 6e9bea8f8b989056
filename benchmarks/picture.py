"""Draw docs/features.png: a piece of a simulated map with the features found in it."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle

from isoflow.detectors import load_detector
from isoflow.detectors.run import detect_in_map
from isoflow.simulate.maps import orbitrap_map

WIDTH_MZ = 22


def main() -> None:
    peaks = orbitrap_map(np.random.default_rng(3)).peaks
    features = detect_in_map(peaks, load_detector("lattice")).to_pandas()
    low = peaks.mz.min() + 30
    peaks = peaks.strip(low, low + WIDTH_MZ)
    figure, axes = plt.subplots(figsize=(10, 4), layout="constrained")
    rt, level = np.repeat(peaks.rt, np.diff(peaks.offsets)), np.log10(peaks.intensity)
    axes.scatter(peaks.mz, rt, s=4, c=level, cmap="Greys", vmin=3.2, vmax=6, marker="s", lw=0)
    for feature in features[features["probability"] >= 0.5].itertuples():
        colour = f"C{feature.charge - 1}"
        corner = (feature.mz - 0.06, feature.rt_start)
        size = (feature.isotope_mz[-1] - feature.mz + 0.12, feature.rt_end - feature.rt_start)
        axes.add_patch(Rectangle(corner, *size, fill=False, color=colour, lw=0.8))
        axes.annotate(
            f"{feature.charge}+", (corner[0], feature.rt_end), color=colour, size=7, va="bottom"
        )
    axes.set(xlim=(low, low + WIDTH_MZ), ylim=(0.4, 2.2), xlabel="m/z", ylabel="minutes")
    figure.savefig(Path(__file__).parent.parent / "docs" / "features.png", dpi=130)


if __name__ == "__main__":
    main()
