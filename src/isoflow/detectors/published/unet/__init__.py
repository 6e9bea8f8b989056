"""A U-Net (Rehman, 2018) that segments monoisotopes. The charge comes from the isotope spacing.

It takes binned traces as images, marks each apex and hull, and then gives the feature table.

The thesis has an F of 0.92 on simulation and 0.17 on real data. The departures from it:

- It has 8 channels and 4 levels, not 64 and 5, and pads its convolutions, for a short training.
- The loss counts only pixels with signal, since only those are read.
- The apex's mask is small, so that close apexes stay apart.
"""

from functools import partial
from pathlib import Path

from isoflow.detectors.published import load_torch_detector

NAME = "unet"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")

load = partial(load_torch_detector, NAME, "UNetDetector")
