"""PointIso (Zohora et al.): PointNet segmentation with attention, then five-frame grouping.

It takes binned traces as a point cloud, gives each a charge, and then gives the feature table.
"""

from functools import partial
from pathlib import Path

from isoflow.detectors.published import load_torch_detector

NAME = "pointiso"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")

load = partial(load_torch_detector, NAME, "PointIso")
