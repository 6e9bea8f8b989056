"""DeepIso (Zohora et al.): a CNN with an RNN over retention time, then an ensemble that groups.

It takes binned traces as images, gives each trace a charge, and then gives the feature table.
"""

from functools import partial
from pathlib import Path

from isoflow.detectors.published import load_torch_detector

NAME = "deepiso"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")

load = partial(load_torch_detector, NAME, "DeepIso")
