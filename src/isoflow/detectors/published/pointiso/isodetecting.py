"""IsoDetecting: PointNet segmentation of a window, with attention on the regions around it."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from isoflow.detectors.published.pointiso.windows import ABSENT, PARTS
from isoflow.peptides.masses import ISOTOPE_STEP, MAX_CHARGE

Cycles = Sequence[Sequence[float]]  # for each axis, the frequencies of its Fourier features
Widths = Sequence[int]


def perceptron(*widths: int) -> nn.Sequential:
    layers = [nn.Linear(*pair) for pair in pairwise(widths)]
    for layer in layers:
        nn.init.kaiming_uniform_(layer.weight, nonlinearity="relu")
    return nn.Sequential(*(part for layer in layers for part in (layer, nn.ReLU(inplace=True))))


def pool(features: Tensor, is_point: Tensor) -> Tensor:
    """The maximum over the points, which is what makes their order irrelevant."""
    return (features * is_point[..., None]).amax(dim=-2)


class TNet(nn.Module):
    """Multiplies all points of a cloud by a matrix that it derives from that cloud."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.per_point, self.per_cloud = perceptron(width, 16, 32), perceptron(32, 16)
        self.change = nn.Linear(16, width * width)
        nn.init.zeros_(self.change.weight)
        nn.init.zeros_(self.change.bias)

    def forward(self, points: Tensor, is_point: Tensor) -> Tensor:
        width = points.shape[-1]
        change = self.change(self.per_cloud(pool(self.per_point(points), is_point)))
        transformed: Tensor = points + points @ change.view(-1, width, width) / width
        return transformed


class FourierFeatures(nn.Module):
    """Sines and cosines of the coordinates. At z cycles a step, isotopes of charge z share a phase.

    From plain m/z, a network this small takes far longer to resolve a hundredth of a window.
    """

    def __init__(self, cycles: Cycles) -> None:
        super().__init__()
        units = (ISOTOPE_STEP, 1.0, 1.0)
        waves = [(axis, n) for axis, frequencies in enumerate(cycles) for n in frequencies]
        self.axes = [1 + axis for axis, _ in waves]
        rates = [2 * math.pi * n / units[axis] for axis, n in waves]
        self.rates = nn.Buffer(torch.tensor(rates), persistent=False)

    def forward(self, points: Tensor) -> Tensor:
        phases = points[..., self.axes] * self.rates
        return torch.cat([phases.sin(), phases.cos()], dim=-1)


class PointNet(nn.Module):
    """Each point's own features, followed by those of its whole cloud."""

    def __init__(self, axes: int, waves: Cycles, local: Widths, whole: Widths) -> None:
        super().__init__()
        self.waves = FourierFeatures(waves)
        self.input_transform = TNet(axes)
        self.local = perceptron(axes + 2 * len(self.waves.axes), *local)
        self.feature_transform = TNet(local[-1])
        self.whole = perceptron(local[-1], *whole)

    def forward(self, points: Tensor) -> Tensor:
        is_point = points[..., 0] != ABSENT
        inputs = torch.cat([self.input_transform(points, is_point), self.waves(points)], dim=-1)
        local = self.feature_transform(self.local(inputs), is_point)
        whole = pool(self.whole(local), is_point)
        return torch.cat([local, whole[:, None].expand(-1, points.shape[1], -1)], dim=-1)


def attend(inside: Tensor, around: Tensor, is_point: Tensor) -> Tensor:
    """Scaled dot-product attention, from each point of the window to each region's points."""
    around = around * is_point[..., None]  # so that an empty region gives nothing
    scores = inside[:, None] * inside.shape[-1] ** -0.5 @ around.transpose(-1, -2)
    padding_mask = torch.where(is_point, 0.0, -1e4)[:, :, None].to(scores.dtype)
    attended: Tensor = torch.softmax(scores + padding_mask, dim=-1) @ around
    return attended


class IsoDetecting(nn.Module):
    def __init__(
        self, axes: int, waves: Cycles, local: Widths, whole: Widths, head: Widths
    ) -> None:
        super().__init__()
        width = local[-1] + whole[-1]
        self.point_net = PointNet(axes, waves, local, whole)
        # One for each channel. The paper's are for each index in the list of points, which makes
        # the output depend on their order.
        self.region_weights = nn.Parameter(torch.randn(PARTS - 1, 1, width) / 2)
        self.head = nn.Sequential(perceptron(width, *head), nn.Linear(head[-1], MAX_CHARGE + 1))

    def forward(self, window: Tensor, regions: Tensor) -> Tensor:
        """Logits of noise and of each charge, for each point of each window in turn."""
        inside = self.point_net(window)
        around = self.point_net(regions.flatten(0, 1)).unflatten(0, regions.shape[:2])
        attended = attend(inside, around, regions[..., 0] != ABSENT)
        diffused = inside + (attended * self.region_weights.to(attended.dtype)).sum(dim=1)
        logits: Tensor = self.head(diffused)[window[..., 0] != ABSENT]
        return logits
