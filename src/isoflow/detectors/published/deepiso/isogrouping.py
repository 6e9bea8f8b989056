"""IsoGrouping: four networks that read five frames one after another, and vote."""

import numpy as np
import torch
from torch import nn

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.images import View
from isoflow.detectors.published.rounds import FRAMES, frames_of
from isoflow.detectors.published.sequences import Sequences

FRAME = View(0.0, pixel=0.01, columns=11, row=0, rows=15)
MEMBERS = ((8, 128), (10, 128), (10, 80), (6, 128))  # sizes of the state and the last dense layer


def round_inputs(sequences: Sequences, starts: IntArray) -> tuple[FloatArray, FloatArray]:
    """Frames of the isotopes with all that lies around them, and the charge."""
    frames = frames_of(sequences, starts, FRAME, background=True)
    return frames, sequences.charge[starts].astype(np.float32)


class GatedState(nn.Module):
    """A recurrent layer whose attention gate says how much of each frame enters the state."""

    def __init__(self, inputs: int, size: int) -> None:
        super().__init__()
        self.inflow, self.memory = nn.Linear(inputs, size), nn.Linear(size, size, bias=False)
        self.attention = nn.Linear(size, 1)

    def forward(self, frames: torch.Tensor) -> torch.Tensor:
        inflows = self.inflow(frames).unbind(dim=1)
        state = torch.zeros_like(inflows[0])
        for inflow in inflows:
            proposal = torch.tanh(inflow + self.memory(state))
            state = state + torch.sigmoid(self.attention(proposal)) * (proposal - state)
        return state


class Member(nn.Module):
    def __init__(self, state: int, dense: int) -> None:
        super().__init__()
        self.frame = nn.Sequential(
            *(nn.Conv2d(1, 8, 2), nn.MaxPool2d(2), nn.Tanh()),
            *(nn.Conv2d(8, 16, 2), nn.MaxPool2d(2), nn.Tanh()),
            *(nn.Conv2d(16, 32, 2), nn.Tanh(), nn.Conv2d(32, 64, (2, 1)), nn.Tanh()),
            *(nn.Flatten(), nn.Linear(64, 64), nn.Tanh()),
        )
        self.with_charge = nn.Sequential(nn.Linear(65, dense), nn.Tanh())
        self.state = GatedState(dense, state)
        self.answers = nn.Linear(state, FRAMES)

    def forward(self, frames: torch.Tensor, charge: torch.Tensor) -> torch.Tensor:
        images = frames.flatten(0, 1)[..., None].permute(0, 3, 1, 2)
        seen = self.frame(images).unflatten(0, frames.shape[:2])
        charges = charge[:, None, None].expand(-1, FRAMES, 1)
        state = self.state(self.with_charge(torch.cat([seen, charges], -1)))
        logits: torch.Tensor = self.answers(state)
        return logits


class IsoGrouping(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.members = nn.ModuleList(Member(*sizes) for sizes in MEMBERS)

    def forward(self, frames: torch.Tensor, charge: torch.Tensor) -> torch.Tensor:
        """Logits by round, class and ensemble member."""
        return torch.stack([member(frames, charge) for member in self.members], dim=-1)
