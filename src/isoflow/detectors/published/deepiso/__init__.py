"""DeepIso (Zohora et al.): a CNN with an RNN over retention time, then an ensemble that groups.

It takes binned traces as images, gives each trace a charge, and then gives the feature table.

On other data, the paper recalls 97.4% of identifications. The departures from it:

- The last convolution has 8 channels, not 32, and the dense layer 96 units, not 264. That is a
  tenth of the parameters, for a short training.
- A window is centred on the point that it classifies, and empty pixels get none, since nearly all
  of a map is empty.
"""

from functools import partial
from pathlib import Path

from isoflow.detectors.published import load_torch_detector

NAME = "deepiso"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")

load = partial(load_torch_detector, NAME, "DeepIso")
