"""The perceptron as it is defined and trained."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Self

import torch
from torch import nn

from isoflow.core.arrays import FloatArray
from isoflow.nn.dense import layers_of
from isoflow.nn.torch_networks import fill


class Perceptron(nn.Module):
    """Dense layers with ReLUs between them. `widths` run from the inputs to the outputs."""

    def __init__(self, widths: Sequence[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(widths))

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, FloatArray]) -> Self:
        shapes = [weight.shape for weight, _ in layers_of(tensors)]
        return fill(cls([shapes[0][1], *(outputs for outputs, _ in shapes)]), tensors)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        for depth, layer in enumerate(self.layers):
            values = layer(torch.relu(values) if depth else values)
        return values
