"""The datasets and training stages that several published detectors share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import nn
from torch.nn import functional

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.images import View
from isoflow.detectors.published.labels import LabelledTraces
from isoflow.detectors.published.sequences import Sequences
from isoflow.detectors.published.trace_detector import BLOCK_MZ, TraceDetector, link_by_charge
from isoflow.detectors.published.window_cnn import PIXEL_MZ, windows_in
from isoflow.detectors.training import Trainer
from isoflow.nn.torch_networks import forward
from isoflow.nn.training_loop import Examples, Schedule
from isoflow.simulate.render import SimulatedMap
from isoflow.spectra.maps.tiling import Tile

ROUNDS_PER_MAP = 1500
OVERLAPPING_PER_MAP = 3000  # rounds, for a network with a context
ROUND_CELLS = 12_000
ROUNDS_PER_BATCH = 256
ROUND_EPOCHS = 4  # for each of the recipe's, since these examples are few and cheap
WINDOW_VIEW = View(0.0, PIXEL_MZ, 400, 0, 24)
WINDOW_VIEWS_PER_MAP = 30
WINDOW_VIEWS_PER_BATCH = 4
MAX_WINDOWS_PER_VIEW = 300


class Crop(NamedTuple):
    labelled: LabelledTraces
    view: View


def simulate_crops(trainer: Trainer, shape: View, per_map: int) -> list[Crop]:
    """`per_map` views of each simulated map. As images, they would take 100 times the memory."""

    def make_examples(truth: SimulatedMap, tile: Tile, rng: Generator) -> list[Crop]:
        labelled = LabelledTraces.of(truth, tile)
        return [Crop(labelled, view) for view in labelled.views(shape, per_map, rng)]

    return [crop for crops in trainer.simulate(make_examples, stream=0) for crop in crops]


def weighted_cross_entropy(
    logits: torch.Tensor, classes: IntArray, weight: FloatArray
) -> torch.Tensor:
    targets, weights = (torch.from_numpy(array).to(logits.device) for array in (classes, weight))
    losses = functional.cross_entropy(logits, targets.long(), reduction="none")
    return (losses * weights).sum() / weights.sum()


def train_windows(trainer: Trainer, network: nn.Module) -> None:
    """Train a network that gives the charge of the point in the middle of each window."""
    crops = simulate_crops(trainer, WINDOW_VIEW, WINDOW_VIEWS_PER_MAP)

    def batch_loss(rows: IntArray) -> torch.Tensor:
        parts = [_windows(crops[row], number) for number, row in enumerate(rows)]
        images, *columns = zip(*parts, strict=True)
        positions, charge, weight = map(np.concatenate, columns)
        return weighted_cross_entropy(forward(network, np.stack(images), positions), charge, weight)

    schedule = Schedule(len(crops), WINDOW_VIEWS_PER_BATCH, trainer.recipe.epochs, 2e-3)
    trainer.fit(network, batch_loss, schedule)


def _windows(crop: Crop, number: int) -> tuple[NDArray[Any], ...]:
    image, points, positions = windows_in(crop.labelled.traces, crop.view, number)
    # Of a crowded crop, whole columns are left out, so that each keeps its elution profile.
    step = -(-len(positions) // MAX_WINDOWS_PER_VIEW)
    kept = (positions[:, 2] - positions[0, 2]) % step == 0
    trace = points.trace[kept]
    return image, positions[kept], crop.labelled.charge[trace], crop.labelled.weight[trace]


def train_rounds(
    trainer: Trainer,
    network: nn.Module,
    detector: TraceDetector,
    inputs_of: Callable[[Sequences, IntArray], tuple[FloatArray, ...]],
    stream: int,
    share: float,
    has_mobility: bool = False,
    has_context: bool = False,
    epochs: int = ROUND_EPOCHS,
    batch_size: int = ROUNDS_PER_BATCH,
) -> None:
    """Train IsoGrouping on fresh maps, where it meets IsoDetecting's errors at their true rate."""

    def make_examples(truth: SimulatedMap, tile: Tile, rng: Generator) -> Examples:
        labelled = LabelledTraces.of(truth, tile)
        traces = labelled.traces
        low = np.median(traces.mz) // BLOCK_MZ * BLOCK_MZ
        # IsoDetecting takes longer than all the rest, so it sees only the middle of a large map.
        blocks = round(ROUND_CELLS / 2 / traces.offsets[-1] * np.ptp(traces.mz) / BLOCK_MZ)
        middle = replace(tile, low=low - blocks * BLOCK_MZ, high=low + (blocks + 1) * BLOCK_MZ)
        predictions = detector.predict_tile(middle, traces)
        sequences = link_by_charge(tile, traces, predictions, has_context)
        if has_context:
            starts, classes = labelled.overlapping_rounds(sequences, OVERLAPPING_PER_MAP, rng)
        else:
            starts, classes = labelled.rounds(sequences, ROUNDS_PER_MAP, rng)
        frames, *others = inputs_of(sequences, starts)
        return Examples(frames.astype(np.float16), (*others, classes))

    datasets = trainer.simulate(make_examples, stream, share, has_mobility)
    frames, (*others, classes) = Examples.join(datasets)

    def batch_loss(rows: IntArray) -> torch.Tensor:
        inputs = (
            torch.from_numpy(array).index_select(0, torch.from_numpy(rows))
            for array in (frames, *others)
        )
        logits = network(*(tensor.to(trainer.device).float() for tensor in inputs))
        targets = torch.from_numpy(classes[rows]).to(logits.device)
        # An ensemble gives logits for each member, and each learns by itself.
        targets = targets.view(len(rows), *[-1] * (logits.ndim - 2)).expand(-1, *logits.shape[2:])
        return functional.cross_entropy(logits, targets)

    schedule = Schedule(len(frames), batch_size, epochs * trainer.recipe.epochs)
    trainer.fit(network, batch_loss, schedule)
