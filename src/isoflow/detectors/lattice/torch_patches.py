"""The patches of `patches.py`, gathered where the network is, for a GPU.

Every seed, slot and scan is looked up at once, where the compiled loops take one after another.
"""

import threading
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.errors import IsoflowError
from isoflow.detectors.lattice.patches import context, mobility_context, patch_windows
from isoflow.detectors.lattice.points import Points
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.slots import LEAST_VIEW, MASS_PER_SLOT, MOBILITY_NEIGHBOURS, RT_BINS
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.nn.torch_networks import OUT_OF_MEMORY
from isoflow.nn.torch_perceptron import Perceptron
from isoflow.peptides.masses import STEP_UNCERTAINTY

MAX_LOOKUPS = 1 << 21  # at a time; a few hundred megabytes on the card
SCAN_SPAN = 2.0**17  # above any m/z, so that one sorted key holds scan and m/z
KEY_ROUNDING = 1e-4


class DevicePoints:
    def __init__(self, points: Points, device: torch.device) -> None:
        self.source, self.device, self._reach = points, device, points.mobility_reach
        count = len(points.intensity)
        scan, mz = self.put(points.scan[:count]), self.put(points.mz[:count])
        self._keys, order = torch.sort(scan.double() * SCAN_SPAN + mz)
        self.mz, self.intensity = mz[order], self.put(points.intensity)[order]
        self.has_mobility = len(points.inv_k0) > 0
        if self.has_mobility:
            self.inv_k0 = self.put(points.inv_k0)[order]
            self.inv_k0_spread = self.put(points.inv_k0_spread)[order]

    def put(self, values: FloatArray | IntArray) -> Tensor:
        return torch.tensor(values, device=self.device)

    def nearest(
        self, mz: Tensor, mz_tol: Tensor, mobility: Tensor, scan: Tensor
    ) -> tuple[Tensor, Tensor]:
        """As `points.chromatogram`: the point in each scan, and whether there is one."""
        key, slack = scan.double() * SCAN_SPAN + mz, mz_tol + KEY_ROUNDING
        first, stop = (torch.searchsorted(self._keys, key + side * slack) for side in (-1, 1))
        best, least = torch.zeros_like(first), torch.full_like(key, torch.inf)
        for offset in range(int((stop - first).max())):
            point = (first + offset).clamp(max=len(self.mz) - 1)
            distance = (self.mz[point] - mz).abs()
            is_better = (first + offset < stop) & (distance <= mz_tol) & (distance < least)
            if self.has_mobility:
                is_better &= (self.inv_k0[point] - mobility.float()).abs() <= self._reach
            best, least = point.where(is_better, best), distance.where(is_better, least)
        return best, least.isfinite()


class DeviceClassifier:
    """Only the seeds go to the device, and only the logits come back."""

    def __init__(self, network: Perceptron) -> None:
        self._network, self._device = network, next(network.parameters()).device
        self._held, self.lookups = threading.local(), MAX_LOOKUPS

    @torch.inference_mode()
    def __call__(
        self, arrays: TileArrays, seeds: Seeds, slots: FloatArray, extra: FloatArray
    ) -> FloatArray:
        """The seeds' logits, in batches that are halved for good when the GPU's memory is full."""
        logits = np.empty((len(seeds.mz), self._network.n_outputs), np.float32)
        _, strides = patch_windows(seeds, arrays.peak_width)
        while True:
            lookups = self.lookups
            try:
                for rows in _batches(strides, len(slots), lookups):
                    points = self._points_of(arrays)
                    found = gather_patches(points, arrays, seeds.select(rows), slots)
                    inputs = torch.cat([found, points.put(extra[rows])], dim=1)
                    logits[rows] = self._network(inputs).cpu().numpy()
                return logits
            except torch.cuda.OutOfMemoryError:
                if lookups <= 1:
                    raise IsoflowError(OUT_OF_MEMORY) from None
                self.lookups = lookups // 2

    def _points_of(self, arrays: TileArrays) -> DevicePoints:
        """The strip's points on the device. Each thread keeps its strip, to send it only once."""
        points: DevicePoints | None = getattr(self._held, "points", None)
        if points is None or points.source is not arrays.points:
            points = self._held.points = DevicePoints(arrays.points, self._device)
        return points


def _batches(strides: IntArray, n_slots: int, lookups: int) -> Iterator[IntArray]:
    for stride in np.unique(strides):
        rows, size = np.flatnonzero(strides == stride), lookups // (n_slots * RT_BINS * stride)
        yield from np.split(rows, range(size or 1, len(rows), size or 1))


def gather_patches(
    points: DevicePoints, arrays: TileArrays, seeds: Seeds, slots: FloatArray
) -> Tensor:
    """A patch for each seed. All must have one stride. Tensors are by seed, slot and scan."""

    def by_seed(values: FloatArray | IntArray) -> Tensor:
        return points.put(values).double()[:, None, None]

    start, stride = patch_windows(seeds, arrays.peak_width)
    scan = by_seed(start) + torch.arange(RT_BINS * int(stride[0]), device=points.device)
    mz, charge, mobility = by_seed(seeds.mz), by_seed(seeds.charge), by_seed(seeds.mobility)
    steps, seed_slot = points.put(slots)[:, None], int(np.flatnonzero(slots == 0)[0])
    expected = mz + steps * arrays.spacing.step * (1 / charge)
    mz_tol = mz * arrays.spacing.tolerance + steps.abs() * STEP_UNCERTAINTY * (1 / charge)
    point, is_found = points.nearest(expected, mz_tol, mobility, scan)
    extra_slots = (mz * charge / MASS_PER_SLOT).floor()
    lowest, highest = LEAST_VIEW
    is_found &= (lowest - extra_slots <= steps) & (steps <= highest + extra_slots)

    level = is_found * points.intensity[point] / by_seed(seeds.height)
    is_inside = (by_seed(seeds.first) <= scan) & (scan <= by_seed(seeds.last))
    profile = level[:, seed_slot, None] * is_inside
    seed_norm = profile.square().sum(2) + 1e-12
    profile = profile.float().double()  # as the compiled loop keeps it
    weight = level * profile
    product = weight.sum(2)

    def mean(values: Tensor) -> Tensor:
        return (weight * values).sum(2) / product

    def where_seen(*columns: Tensor) -> Tensor:
        return torch.stack(columns, dim=2).where(product[..., None] > 0, 0)

    covered, error = (is_found * profile.square()).sum(2), (points.mz[point] - expected) / mz_tol
    cosine = product / ((level.square() * is_inside).sum(2) * seed_norm).sqrt()
    by_bin = level.reshape(*product.shape, RT_BINS, -1).mean(3)
    roots = torch.cat([by_bin, where_seen(product / covered)], dim=2).sqrt()
    likeness, steadiness = 1 - (1 - cosine).clamp(min=0).sqrt(), 1 - mean(error.square()).sqrt()
    parts = [
        roots / (1 + roots),
        where_seen(covered / seed_norm, likeness, mean(error), steadiness),
        points.put(context(arrays, seeds, start, stride).T),
    ]
    if points.has_mobility:
        reach = arrays.points.mobility_reach
        drift = (points.inv_k0[point] - mobility) / reach
        wider = mean(points.inv_k0_spread[point] - by_seed(seeds.mobility_spread)) / reach
        beside = mobility + reach * points.put(MOBILITY_NEIGHBOURS)[:, None]
        apex = by_seed(seeds.apex).expand_as(beside)
        point, is_found = points.nearest(mz, mz * arrays.spacing.tolerance, beside, apex)
        roots = (is_found * points.intensity[point] / by_seed(seeds.height)).sqrt()
        parts += [
            where_seen(mean(drift), 1 - mean(drift.square()).sqrt(), wider.clamp(max=1)),
            roots / (1 + roots),
            points.put(mobility_context(arrays, seeds).T),
        ]
    return torch.cat([part.flatten(1).float() for part in parts], dim=1)
