"""DeepIso's forerunner (Zohora et al.): a sliding-window CNN, then rules that group isotopes.

It takes binned traces as images, gives each trace a charge, and then gives the feature table.

On other data, Zohora (2022) finds 93.2% of identified features. That gives no layer sizes, so the
windows and layers are those of `deepiso`, with ReLU.
"""

from functools import partial
from pathlib import Path

from isoflow.detectors.published import load_torch_detector

NAME = "cnn"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")

load = partial(load_torch_detector, NAME, "SlidingCnn")
