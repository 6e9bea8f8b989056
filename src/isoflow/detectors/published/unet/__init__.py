"""A U-Net (Rehman, 2018) that segments monoisotopes. The charge comes from the isotope spacing.

It takes binned traces as images, marks each apex and hull, and then gives the feature table.
"""

from functools import partial
from pathlib import Path

from isoflow.detectors.published import load_torch_detector

NAME = "unet"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")

load = partial(load_torch_detector, NAME, "UNetDetector")
