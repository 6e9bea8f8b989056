"""The convolutions over a window of 15 rows by 211 columns, of DeepIso and its forerunner."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import nn

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.binned_traces import BinnedTraces, Points
from isoflow.detectors.published.images import View, draw_brightness
from isoflow.nn.torch_networks import is_on_card, predict

PIXEL_MZ = 0.01
ROWS, COLUMNS = 15, 211
KERNELS = ((8, 10), (4, 10), (4, 8))
OUT_ROWS, OUT_COLUMNS = 2, 186  # what the kernels leave of a window
# On the CPU, and on a card.
PIXELS_AT_ONCE, WINDOWS_AT_ONCE = (96 * 801, 1 << 21), (1024, 8192)
WINDOW_SIZES: dict[str, dict[str, Any]] = {
    "shipped": {"channels": [8, 16, 8], "dense": 96},
    "published": {"channels": [8, 16, 32], "dense": 264},
}


class WindowNetwork(nn.Module):
    """Three convolutions and two dense layers, for the window about each of some pixels.

    Neighbouring windows overlap, so the convolutions run once over the whole image, and each window
    is cut from their output. That gives the same numbers as one window at a time.
    """

    def __init__(
        self, channels: Sequence[int], dense: int, outputs: int, activation: Callable[[], nn.Module]
    ) -> None:
        super().__init__()
        layers = (
            (nn.Conv2d(*widths, kernel), activation())
            for widths, kernel in zip(pairwise([1, *channels]), KERNELS, strict=True)
        )
        self.convolutions = nn.Sequential(*(layer for pair in layers for layer in pair))
        self.dense = nn.Linear(OUT_ROWS * OUT_COLUMNS * channels[-1], dense)
        for layer in (*self.convolutions[::2], self.dense):
            nn.init.zeros_(layer.get_parameter("bias"))  # so that empty pixels start at zero
        self.head = nn.Sequential(activation(), nn.Linear(dense, outputs))

    def forward(self, images: torch.Tensor, positions: torch.Tensor) -> torch.Tensor:
        """Each row of `positions` has an image's index, and a window's top row and left column."""
        pixels = self.convolutions(images[..., None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        _, height, width, channels = pixels.shape
        rows, columns = (torch.arange(n, device=images.device) for n in (OUT_ROWS, OUT_COLUMNS))
        window = (rows[:, None] * width + columns).flatten()
        corners = (positions[:, 0] * height + positions[:, 1]) * width + positions[:, 2]
        pixels, at_once = pixels.reshape(-1, channels), WINDOWS_AT_ONCE[images.is_cuda]
        indices = (part[:, None] + window for part in corners.split(at_once))
        windows = (pixels.index_select(0, part.flatten()).view(len(part), -1) for part in indices)
        outputs: torch.Tensor = self.head(torch.cat([self.dense(part) for part in windows]))
        return outputs


def windows_in(
    traces: BinnedTraces, view: View, number: int = 0
) -> tuple[FloatArray, Points, IntArray]:
    """A view's image with its margins, its points, and the positions of their windows."""
    points = view.points(traces)
    positions = np.column_stack([np.full(len(points.row), number), *view.position(traces, points)])
    return draw_brightness(traces, view.padded(ROWS // 2, COLUMNS // 2)), points, positions


def scan_block(
    network: nn.Module, traces: BinnedTraces, low: int, high: int
) -> tuple[Points, IntArray, FloatArray]:
    """A block's points, their columns, and the network's output. Empty pixels get no window."""
    found = []
    for view in _views(traces, low, high, PIXELS_AT_ONCE[is_on_card(network)]):
        image, points, positions = windows_in(traces, view)
        if len(positions):
            found.append((*points, positions[:, 2], predict(network, image[None], positions)))
    *point_fields, columns, outputs = map(np.concatenate, zip(*found, strict=True))
    return Points(*point_fields), columns, outputs


def _views(traces: BinnedTraces, low: int, high: int, pixels: int) -> Iterator[View]:
    rows, columns = traces.points(low, high).row, round((high - low) / PIXEL_MZ) + 1
    at_once = pixels // columns
    first, stop = int(rows.min()), int(rows.max()) + 1
    for row in range(first, stop, at_once):
        # Whole steps of rows keep the shapes few, for each of which torch prepares its kernels.
        height = min(at_once, -((row - stop) // 8) * 8)
        yield View(float(low), PIXEL_MZ, columns, row, height)
