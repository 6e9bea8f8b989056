"""DeepIso's forerunner (Zohora et al.): a sliding-window CNN, then rules that group isotopes.

It takes binned traces as images, gives each trace a charge, and then gives the feature table.

On other data, Zohora (2022) finds 93.2% of identified features. That gives no layer sizes, so the
windows and layers are those of `deepiso`, with ReLU.
"""

from pathlib import Path

from isoflow.detectors import Detector
from isoflow.nn.device import require_torch

NAME = "cnn"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")


def load(weights: Path | None, device: str) -> Detector:
    require_torch(f"The detector {NAME}")
    from isoflow.detectors.published.cnn.detector import Networks, SlidingCnn
    from isoflow.nn.torch_networks import read_networks

    path = weights or SHIPPED_WEIGHTS
    return SlidingCnn(read_networks(path, NAME, WEIGHTS_VERSION, Networks, device))
