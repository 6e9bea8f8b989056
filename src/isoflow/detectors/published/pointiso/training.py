"""Training PointIso's networks."""

from dataclasses import astuple, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.detectors.published.labels import LabelledTraces
from isoflow.detectors.published.pointiso import WEIGHTS_VERSION
from isoflow.detectors.published.pointiso.detector import PointIso
from isoflow.detectors.published.pointiso.isogrouping import round_inputs
from isoflow.detectors.published.pointiso.networks import SIZES, NetworkPair, Networks
from isoflow.detectors.published.pointiso.windows import (
    BATCH_POINTS,
    PARTS,
    Windows,
    WindowShape,
    cut_windows,
)
from isoflow.detectors.published.training import (
    ROUND_EPOCHS,
    ROUNDS_PER_BATCH,
    train_rounds,
    weighted_cross_entropy,
)
from isoflow.detectors.training import Recipe, Trainer
from isoflow.nn.torch_networks import forward, tensors_of
from isoflow.nn.training_loop import Schedule
from isoflow.nn.weights import Weights
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.simulate.render import SimulatedMap
from isoflow.spectra.maps.tiling import Tile

MAPS, EPOCHS = 10_000, 4
# Batches grow with the number of maps, so that a card trains on many in minutes.
MAPS_FOR_SMALL_BATCHES = 1600
MOST_GROWTH = 32
SHORT_SHARE = 0.16  # of the maps, in half the epochs, for the 4D networks, whose maps are costly
MOBILE_SHARE = 0.3  # of those, for their IsoDetecting
GROUPING_SHARE = 0.4
POINTS_PER_MAP = 6000
MAX_WINDOW_POINTS = 256  # attention costs the square of this
MIN_CLASS_WEIGHT = 0.1  # or a window of one class would add nothing to the loss


class Dataset(NamedTuple):
    """Windows whose members number the rows of `charge` and `weight`."""

    windows: Windows
    charge: IntArray
    weight: FloatArray


def train(trainer: Trainer) -> Weights:
    layers = SIZES[trainer.size]
    networks = trainer.build(Networks, layers)
    _train_pair(replace(trainer, has_varied_maps=True), PointIso(networks), networks.flat)
    seed, maps, epochs = astuple(trainer.recipe)
    short = Recipe(seed, max(round(SHORT_SHARE * maps), min(maps, 2)), max(epochs // 2, 1))
    _train_pair(replace(trainer, recipe=short), PointIso(networks), networks.mobile)
    return trainer.weights(WEIGHTS_VERSION, tensors_of(networks), layers)


def _train_pair(trainer: Trainer, detector: PointIso, pair: NetworkPair) -> None:
    has_mobility, has_context = pair.shape.has_mobility, bool(pair.isogrouping.context)
    name, stream, share = ("4d", 2, MOBILE_SHARE) if has_mobility else ("3d", 0, 1)
    detecting = partial(_train_detecting, trainer, pair, stream, share)
    trainer.train_stage(f"isodetecting_{name}", pair.isodetecting, detecting)
    rounds = partial(train_rounds, trainer, pair.isogrouping, detector, round_inputs)
    growth = _batch_growth(trainer)
    sizes = (ROUND_EPOCHS if growth == 1 else ROUND_EPOCHS // 2), growth * ROUNDS_PER_BATCH
    grouping = partial(rounds, stream + 1, GROUPING_SHARE, has_mobility, has_context, *sizes)
    trainer.train_stage(f"isogrouping_{name}", pair.isogrouping, grouping)


def _batch_growth(trainer: Trainer) -> int:
    return int(np.clip((trainer.recipe.maps / MAPS_FOR_SMALL_BATCHES) ** 2, 1, MOST_GROWTH))


def class_weights(window: IntArray, charge: IntArray) -> FloatArray:
    """For each point, 1 less the share that its class has of its window."""
    kind = window * (MAX_CHARGE + 1) + charge
    share = np.bincount(kind)[kind] / np.bincount(window)[window]
    return np.asarray(np.maximum(1 - share, MIN_CLASS_WEIGHT))


def _train_detecting(trainer: Trainer, pair: NetworkPair, stream: int, share: float) -> None:
    make_dataset = partial(_dataset, pair.shape)
    datasets = trainer.simulate(make_dataset, stream, share, pair.shape.has_mobility)
    windows, charge, weight = _join(datasets)
    batches = windows.batches(_batch_growth(trainer) * BATCH_POINTS, fill=True)

    def batch_loss(rows: IntArray) -> torch.Tensor:
        window, regions, point = windows.padded(batches[rows[0]])
        logits = forward(pair.isodetecting, window, regions)
        return weighted_cross_entropy(logits, charge[point], weight[point])

    schedule = Schedule(len(batches), 1, trainer.recipe.epochs, uses_muon=True)
    trainer.fit(pair.isodetecting, batch_loss, schedule)


def _dataset(shape: WindowShape, truth: SimulatedMap, tile: Tile, rng: Generator) -> Dataset:
    labelled = LabelledTraces.of(truth, tile)
    points = labelled.traces.points()
    windows = cut_windows(labelled.traces, points, shape, 0, np.inf)
    shuffled = rng.permutation(np.flatnonzero(windows.sizes[:, 0] <= MAX_WINDOW_POINTS))
    windows = windows.select(shuffled[np.cumsum(windows.sizes[shuffled, 0]) <= POINTS_PER_MAP])
    part = np.repeat(np.arange(windows.sizes.size), windows.sizes.ravel())
    trace, is_inside = points.trace[windows.point], part % PARTS == 0
    charge, weight = labelled.charge[trace], labelled.weight[trace]
    weight[is_inside] *= class_weights(part[is_inside] // PARTS, charge[is_inside])
    return Dataset(windows._replace(point=np.empty(0, np.int32)), charge.astype(np.int8), weight)


def _join(datasets: list[Dataset]) -> Dataset:
    windows, charge, weight = zip(*datasets, strict=True)
    offsets = offsets_of(np.concatenate([part.sizes for part in windows]))
    coordinates = np.concatenate([part.coordinates for part in windows])
    members = np.arange(len(coordinates), dtype=np.int32)
    joined = Windows(offsets, members, coordinates)
    return Dataset(joined, np.concatenate(charge), np.concatenate(weight))
