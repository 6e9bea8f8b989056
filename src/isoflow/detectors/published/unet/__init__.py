"""A U-Net (Rehman, 2018) that segments monoisotopes. The charge comes from the isotope spacing.

It takes binned traces as images, marks each apex and hull, and then gives the feature table.

The thesis has an F of 0.92 on simulation and 0.17 on real data. The departures from it:

- It has 8 channels and 4 levels, not 64 and 5, and pads its convolutions, for a short training.
- The loss counts only pixels with signal, since only those are read.
- The apex's mask is small, so that close apexes stay apart.
"""

from pathlib import Path

from isoflow.detectors import Detector
from isoflow.nn.device import require_torch

NAME = "unet"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")


def load(weights: Path | None, device: str) -> Detector:
    require_torch(f"The detector {NAME}")
    from isoflow.detectors.published.unet.detector import UNetDetector
    from isoflow.detectors.published.unet.networks import Networks
    from isoflow.nn.torch_networks import read_networks

    path = weights or SHIPPED_WEIGHTS
    return UNetDetector(read_networks(path, NAME, WEIGHTS_VERSION, Networks, device))
