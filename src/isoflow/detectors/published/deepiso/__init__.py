"""DeepIso (Zohora et al.): a CNN with an RNN over retention time, then an ensemble that groups.

It takes binned traces as images, gives each trace a charge, and then gives the feature table.

On other data, the paper recalls 97.4% of identifications. The departures from it:

- The last convolution has 8 channels, not 32, and the dense layer 96 units, not 264. That is a
  tenth of the parameters, for a short training.
- A window is centred on the point that it classifies, and empty pixels get none, since nearly all
  of a map is empty.
"""

from pathlib import Path

from isoflow.detectors import Detector
from isoflow.nn.device import require_torch

NAME = "deepiso"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")


def load(weights: Path | None, device: str) -> Detector:
    require_torch(f"The detector {NAME}")
    from isoflow.detectors.published.deepiso.detector import DeepIso, Networks
    from isoflow.nn.torch_networks import read_networks

    path = weights or SHIPPED_WEIGHTS
    return DeepIso(read_networks(path, NAME, WEIGHTS_VERSION, Networks, device))
