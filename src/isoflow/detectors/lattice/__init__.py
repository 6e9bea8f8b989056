"""The default detector. Its networks see the points where each charge's isotopes would lie."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from isoflow.detectors.lattice import isodetecting, isogrouping
from isoflow.detectors.perceptron import Network, load_network
from isoflow.detectors.weights import Weights
from isoflow.spectra.tiling import Tile

NAME = "lattice"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")


@dataclass(frozen=True)
class Lattice:
    detecting: Network
    grouping: Network
    halo: float = isodetecting.HALO

    def detect(self, tile: Tile) -> pa.Table:
        return isodetecting.detect_isotopes(tile, self.detecting)

    def group(self, run: Tile, detections: pa.Table, threads: int) -> pa.Table:
        return isogrouping.group_isotopes(run, detections, self.grouping, threads)


def load(weights: Path | None, device: str) -> Lattice:
    stored = Weights.read(weights or SHIPPED_WEIGHTS, NAME, WEIGHTS_VERSION)
    return Lattice(
        load_network(stored.of_network("isodetecting"), device),
        load_network(stored.of_network("isogrouping"), device),
    )
