"""The perceptron as it is defined, trained and run on a GPU."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Self

import torch
from torch import nn

from isoflow.arrays import FloatArray
from isoflow.detectors.perceptron import layers_of


class Perceptron(nn.Module):
    def __init__(self, widths: Sequence[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(widths))

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, FloatArray]) -> Self:
        shapes = [weight.shape for weight, _ in layers_of(tensors)]
        network = cls([shapes[0][1], *(outputs for outputs, _ in shapes)])
        network.load_state_dict({name: torch.tensor(value) for name, value in tensors.items()})
        return network

    def to_tensors(self) -> dict[str, FloatArray]:
        return {name: value.cpu().numpy().copy() for name, value in self.state_dict().items()}

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        for depth, layer in enumerate(self.layers):
            values = layer(torch.relu(values) if depth else values)
        return values

    @torch.inference_mode()
    def predict(self, inputs: FloatArray) -> FloatArray:
        device = next(self.parameters()).device
        return self.forward(torch.from_numpy(inputs).to(device)).cpu().numpy()
