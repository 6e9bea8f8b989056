"""The perceptron as it is defined, trained and run on a GPU."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Self

import numpy as np
import torch
from torch import nn

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import IsoflowError
from isoflow.nn.dense import layers_of
from isoflow.nn.torch_networks import OUT_OF_MEMORY, fill

MAX_BATCH_ROWS = 65_536  # tens of megabytes on the card


class Perceptron(nn.Module):
    """Dense layers with ReLUs between them. `widths` run from the inputs to the outputs."""

    def __init__(self, widths: Sequence[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(widths))
        self.n_outputs, self.batch_rows = widths[-1], MAX_BATCH_ROWS

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, FloatArray]) -> Self:
        shapes = [weight.shape for weight, _ in layers_of(tensors)]
        return fill(cls([shapes[0][1], *(outputs for outputs, _ in shapes)]), tensors)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        for depth, layer in enumerate(self.layers):
            values = layer(torch.relu(values) if depth else values)
        return values

    @torch.inference_mode()
    def predict(self, inputs: FloatArray) -> FloatArray:
        """The logits, in batches that are halved for good whenever the card runs out of memory."""
        device = next(self.parameters()).device
        while True:
            rows = self.batch_rows
            try:
                batches = torch.split(torch.from_numpy(inputs), rows)
                return np.concatenate([self(batch.to(device)).cpu().numpy() for batch in batches])
            except torch.cuda.OutOfMemoryError:
                if min(rows, len(inputs)) <= 1:
                    raise IsoflowError(OUT_OF_MEMORY) from None
                self.batch_rows = min(rows, len(inputs)) // 2
