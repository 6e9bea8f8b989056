"""A network together with the gathering of its patches, so that both can run on one device."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.detectors.lattice.patches import gather_patches
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.nn.perceptron import CompiledPerceptron, Network, batches
from isoflow.nn.weights import Tensors

# From the seeds, the slots of their patches and the inputs that follow those, to rows of logits.
Classifier = Callable[[TileArrays, Seeds, FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True)
class CpuClassifier:
    network: Network

    def __call__(
        self, arrays: TileArrays, seeds: Seeds, slots: FloatArray, extra: FloatArray
    ) -> FloatArray:
        parts = [
            self.network(gather_patches(arrays, seeds.select(batch), slots, extra[batch]))
            for batch in batches(max(len(extra), 1))
        ]
        return np.concatenate(parts)


def load_classifier(tensors: Tensors, device: str) -> Classifier:
    if device == "cpu":
        return CpuClassifier(CompiledPerceptron(tensors))
    from isoflow.detectors.lattice.torch_patches import DeviceClassifier
    from isoflow.nn.torch_perceptron import Perceptron

    return DeviceClassifier(Perceptron.from_tensors(tensors).to(device))
