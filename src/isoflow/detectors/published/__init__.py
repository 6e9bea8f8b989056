"""The five published detectors that `lattice` is compared with, and what they share.

Each takes a tile as binned traces, and gives features through the `Detector` interface.

All five depart from their papers in these ways:

- Training is on simulated maps, since the papers' labelled runs are not at hand.
- Centroids are first linked into mass traces, so tolerances come from the run and networks look
  only at signal. A trace takes its points' mean prediction, weighted by brightness squared.
- Scans are averaged into rows, about four to a peak's width, so that a peak fits the papers' 15
  rows at any scan rate.
- Brightness is the logarithm of signal over noise. On a linear scale, faint ions are black.
- A trace joins the isotopes of each charge that has a probability of 0.15, since overlapping ions
  share traces. So the grouping does much of the choosing.
- Isotopes are 1.0028/z apart. At a tolerance in ppm, 1/z misses them.
- A feature spans its monoisotope's elution, or one trace of background would stretch it.
- Training uses AdamW or Muon, 16 bits where it can, and no dropout: examples are plentiful.
"""

from pathlib import Path

from isoflow.detectors import Detector, detector_module
from isoflow.nn.device import require_torch


def load_torch_detector(name: str, class_name: str, weights: Path | None, device: str) -> Detector:
    """The class `class_name` of the package's `detector` module, around its `networks.Networks`.

    Both modules import torch, so they are imported only here.
    """
    require_torch(f"The detector {name}")
    from isoflow.nn.torch_networks import read_networks

    package, build = detector_module(name), detector_module(name, "networks").Networks
    path = weights or package.SHIPPED_WEIGHTS
    networks = read_networks(path, name, package.WEIGHTS_VERSION, build, device)
    detector: Detector = getattr(detector_module(name, "detector"), class_name)(networks)
    return detector
