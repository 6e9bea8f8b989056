"""The networks in a weights file: one pair for plain maps, and one for those with ion mobility."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from isoflow.core.errors import FileError
from isoflow.core.processor import Processor
from isoflow.detectors.lattice import isodetecting, isogrouping
from isoflow.detectors.lattice.patches import mobility_size, patch_size
from isoflow.nn.dense import layers_of
from isoflow.nn.perceptron import CompiledPerceptron
from isoflow.nn.weights import REMEDY, Tensors, Weights

STEPS = {"isodetecting": isodetecting, "isogrouping": isogrouping}


class NetworkPair(NamedTuple):
    detecting: CompiledPerceptron
    grouping: CompiledPerceptron

    @classmethod
    def of(cls, weights: Weights, has_mobility: bool, processor: Processor) -> "NetworkPair":
        tensors = (tensors_of(weights, step, has_mobility) for step in STEPS)
        return cls(*(CompiledPerceptron(own, processor) for own in tensors))


def network_name(step: str, has_mobility: bool) -> str:
    return f"{step}_4d" if has_mobility else step


def tensors_of(weights: Weights, step: str, has_mobility: bool) -> Tensors:
    """A step's network. If none is for ion mobility, the plain one serves, ignoring mobility."""
    stored = weights.of_network(network_name(step, has_mobility))
    return stored or blind_to_mobility(weights.of_network(step), step)


def blind_to_mobility(plain: Tensors, step: str) -> Tensors:
    slots = STEPS[step].SLOTS
    columns = [patch_size(slots)] * mobility_size(slots)
    return plain | {"layers.0.weight": np.insert(plain["layers.0.weight"], columns, 0, axis=1)}


def check_shapes(weights: Weights, path: Path) -> None:
    for step, module in STEPS.items():
        for has_mobility in (False, True):
            name = network_name(step, has_mobility)
            layers = layers_of(weights.of_network(name))
            inputs = module.LAYER_WIDTHS[0] + has_mobility * mobility_size(module.SLOTS)
            shape = (layers[0][0].shape[1], len(layers[-1][1])) if layers else None
            if shape != (inputs, module.LAYER_WIDTHS[-1]) and (layers or not has_mobility):
                cause = f"its {name} network has other inputs or outputs than {weights.detector}'s"
                raise FileError(path, cause, REMEDY)
