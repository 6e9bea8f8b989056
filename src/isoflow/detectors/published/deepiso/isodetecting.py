"""IsoDetecting: a CNN over each window, and an RNN along each m/z column."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from isoflow.detectors.published.window_cnn import WindowNetwork
from isoflow.peptides.masses import MAX_CHARGE

STATE = 4


class DeepScan(nn.Module):
    """The FC-RNN. Its state passes from one window of a column to the next, across any gap."""

    def __init__(self) -> None:
        super().__init__()
        self.memory = nn.Linear(STATE, STATE, bias=False)
        self.classes = nn.Linear(STATE, MAX_CHARGE + 1)
        # The state lies between -1 and 1, so only large weights can give confident logits.
        nn.init.normal_(self.classes.weight, std=1.5)

    def forward(self, inflow: Tensor, row: Tensor, column: Tensor) -> Tensor:
        """Logits of noise and of each charge for each window. Windows may come in any order."""
        order = torch.argsort(column * (row.max() + 1) + row, stable=True)
        _, lane, lengths = torch.unique(column[order], return_inverse=True, return_counts=True)
        step = torch.arange(len(order), device=order.device) - (lengths.cumsum(0) - lengths)[lane]
        lanes = inflow.new_zeros(int(lengths.max()), len(lengths), STATE)
        lanes[step, lane] = inflow[order]
        states = [torch.zeros_like(lanes[0])]
        for windows in lanes:
            states.append(torch.tanh(windows + self.memory(states[-1])))
        logits: Tensor = self.classes(torch.stack(states[1:])[step, lane][order.argsort()])
        return logits


class IsoDetecting(nn.Module):
    def __init__(self, channels: Sequence[int], dense: int) -> None:
        super().__init__()
        self.windows = WindowNetwork(channels, dense, STATE, nn.Tanh)
        self.deep_scan = DeepScan()

    def forward(self, images: Tensor, positions: Tensor) -> Tensor:
        number, row, column = positions.T
        inflow = self.windows(images, positions)
        logits: Tensor = self.deep_scan(inflow, row, number * images.shape[-1] + column)
        return logits
