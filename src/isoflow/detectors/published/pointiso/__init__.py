"""PointIso (Zohora et al.): PointNet segmentation with attention, then five-frame grouping.

It takes binned traces as a point cloud, gives each a charge, and then gives the feature table.

Windows of 2 m/z by 15 rows, or with ion mobility 1 m/z by 10 rows, attend to the four regions
around them. On other data, the paper recalls 98.0% of identifications, 97.1% with the charge, and
86.3% with ion mobility. The departures from it:

- Attention has a weight for each channel. The paper's, for each index in the list of points, makes
  the output depend on their order.
- Fourier features of the coordinates are further inputs. From plain coordinates, a short training
  learns only how common each charge is.
- Point features are 64-48 wide, not 16-32, for the Fourier features. The head pays for that, with
  192-128-64 in place of 256-128-64.
- A class's weight is at least 0.1, or a window of one class would add nothing to the loss.
- IsoGrouping also sees the mass, each frame's charge probability and co-elution, and the isotope
  before the first frame. From five frames alone, a light ion's first isotopes look like a heavy
  one's later ones. A trace then joins each charge that has a probability of 0.05.
- A round runs from every isotope, with one output for starting a feature (at a probability of 0.25)
  and one for lengthening it. In one pass from left to right, a doubtful start swallows the true
  monoisotope after it.

At the published size, and in weights without that context, the rounds are the paper's. A feature
then starts wherever "none" has a probability of at most 0.6, so that an uncertain end loses none.
"""

from pathlib import Path

from isoflow.detectors import Detector
from isoflow.nn.device import require_torch

NAME = "pointiso"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")


def load(weights: Path | None, device: str) -> Detector:
    require_torch(f"The detector {NAME}")
    from isoflow.detectors.published.pointiso.detector import PointIso
    from isoflow.detectors.published.pointiso.networks import Networks
    from isoflow.nn.torch_networks import read_networks

    path = weights or SHIPPED_WEIGHTS
    return PointIso(read_networks(path, NAME, WEIGHTS_VERSION, Networks, device))
