"""IsoGrouping: a network that reads five frames at once."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.binned_traces import BRIGHTNESS_SCALE
from isoflow.detectors.published.images import View
from isoflow.detectors.published.isotope_groups import member_areas
from isoflow.detectors.published.pointiso.isodetecting import perceptron
from isoflow.detectors.published.rounds import FRAMES, frames_of
from isoflow.detectors.published.sequences import NONE, Sequences
from isoflow.peptides.isotopes import averagine_shares
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT, PROTON

FRAME = View(0.0, pixel=0.01, columns=3, row=0, rows=15)
FRAME_FEATURES = 8
PAIR_FILTERS = 8
CONTEXT_INPUTS = 3 * FRAMES + 6


def round_inputs(sequences: Sequences, starts: IntArray) -> tuple[FloatArray, ...]:
    """Frames of the isotopes without their background, their areas, the charge and the context."""
    frames = frames_of(sequences, starts, FRAME, background=False)
    shares = (frames**2).sum(axis=(2, 3))
    # Frames are relative to the round. The area restores the level over the noise.
    traces, first = sequences.traces, sequences.trace[starts]
    apex = traces.offsets[first] + traces.apex_row[first] - traces.row[first]
    snr = np.expm1(BRIGHTNESS_SCALE * traces.cell_brightness[apex])
    level = snr / (frames[:, 0, FRAME.rows // 2] ** 2).sum(axis=1)
    areas = np.log1p(shares * level[:, None]) / BRIGHTNESS_SCALE
    context = _context(sequences, starts, shares)
    return frames, *(x.astype(np.float32) for x in (areas, sequences.charge[starts], context))


def _context(sequences: Sequences, starts: IntArray, shares: FloatArray) -> FloatArray:
    """What five frames do not show: the mass, IsoDetecting's confidence and the isotope before.

    Without the mass, a light ion's first isotopes look like a heavy one's later ones.
    """
    traces, first = sequences.traces, sequences.trace[starts]
    isotopes = sequences.ahead(starts, FRAMES)
    mass = np.maximum(traces.mz[first] - PROTON, 1) * sequences.charge[starts]
    expected = averagine_shares(mass)[:, :FRAMES]
    excess = np.log((shares / shares[:, :1] + 0.01) / (expected / expected[:, :1] + 0.01))
    before = sequences.predecessor[starts]
    area, area_before = (member_areas(traces, first, t) for t in (first, sequences.trace[before]))
    probability, coelution = sequences.probability, sequences.coelution
    of_frames = (probability[isotopes], coelution[isotopes], np.tanh(excess / 2))
    of_before = (probability[before], coelution[before], area_before / (area + area_before))
    return np.column_stack(
        [
            *(values * (isotopes != NONE) for values in of_frames),
            *(values * (before != NONE) for values in of_before),
            np.log(mass / 1500),
            np.cos(2 * np.pi * mass / PEPTIDE_MASS_UNIT),
            np.sin(2 * np.pi * mass / PEPTIDE_MASS_UNIT),
        ]
    )


class FrameEncoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.convolutions = nn.Sequential(
            *(nn.Conv2d(1, 8, (3, 2)), nn.MaxPool2d(2, ceil_mode=True), nn.ReLU()),
            *(nn.Conv2d(8, 16, (3, 1)), nn.MaxPool2d(2, ceil_mode=True), nn.ReLU()),
            nn.Flatten(),
        )
        self.area_embedding = perceptron(1, 8)
        self.dense = perceptron(56, 16, FRAME_FEATURES)

    def forward(self, frames: Tensor, areas: Tensor) -> Tensor:
        images = frames.flatten(0, 1)[..., None].permute(0, 3, 1, 2)
        seen = self.convolutions(images).unflatten(0, areas.shape)
        embedded = self.area_embedding(areas[..., None])
        features: Tensor = self.dense(torch.cat([seen, embedded], dim=-1))
        return features


class IsoGrouping(nn.Module):
    """Classifies a round. Its frames share one encoder, but in the 4D form each has its own.

    With a context it has two outputs: for starting a feature, and for lengthening one.
    """

    def __init__(self, shares_reader: bool, context_width: int = 0) -> None:
        super().__init__()
        self.context = perceptron(CONTEXT_INPUTS, context_width) if context_width else None
        self.readers = nn.ModuleList(FrameEncoder() for _ in range(1 if shares_reader else FRAMES))
        self.pairs = perceptron(2 * FRAME_FEATURES, PAIR_FILTERS)
        self.dense = perceptron(PAIR_FILTERS * (FRAMES - 1) + context_width, 128, 64)
        self.charge_gate = nn.Sequential(nn.Linear(64, 1), nn.Sigmoid())
        self.outputs = (FRAMES, 2) if context_width else (FRAMES,)
        self.head = nn.Sequential(perceptron(65, 32), nn.Linear(32, math.prod(self.outputs)))

    def forward(self, frames: Tensor, areas: Tensor, charge: Tensor, context: Tensor) -> Tensor:
        count = len(self.readers)
        shares = zip(self.readers, frames.chunk(count, 1), areas.chunk(count, 1), strict=True)
        read = torch.cat([reader(*inputs) for reader, *inputs in shares], dim=1)
        pairs = self.pairs(torch.cat([read[:, :-1], read[:, 1:]], dim=-1)).flatten(1)
        if self.context:
            pairs = torch.cat([pairs, self.context(context)], dim=1)
        joint = self.dense(pairs)
        scaled_charge = self.charge_gate(joint) * charge[:, None]
        logits: Tensor = self.head(torch.cat([joint, scaled_charge], dim=1))
        return logits.view(-1, *self.outputs)
