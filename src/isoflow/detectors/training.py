"""What the training of every detector shares: the recipe, simulated datasets and stages."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from numpy.random import Generator
from threadpoolctl import threadpool_limits
from torch import nn

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.nn.checkpoints import checkpointed
from isoflow.nn.torch_networks import fill, tensors_of
from isoflow.nn.training_loop import Schedule, fit_in_16_bits
from isoflow.nn.weights import Tensors, Weights
from isoflow.simulate.maps import random_map
from isoflow.simulate.render import SimulatedMap
from isoflow.spectra.maps.run_statistics import run_statistics
from isoflow.spectra.maps.tiling import Tile

log = logging.getLogger(__name__)

MAX_SNR = 30

Dataset = TypeVar("Dataset")
ExampleMaker = Callable[[SimulatedMap, Tile, Generator], Dataset]
MapMaker = Callable[[Generator], SimulatedMap]


@dataclass(frozen=True)
class Recipe:
    seed: int
    maps: int  # for a detector's first network; its others take a fixed share of that
    epochs: int


def snr_weights(snr: FloatArray) -> FloatArray:
    """Traces well above the noise are few, but are those that get identified, so count for more."""
    return np.asarray(np.sqrt(np.minimum(snr, MAX_SNR)))


def weighted_sample(weight: FloatArray, count: int, rng: Generator) -> IntArray:
    """Up to `count` indices in rising order, drawn by weight without replacement."""
    return np.sort(np.argsort(rng.exponential(size=len(weight)) / weight)[:count])


def simulate(
    make_examples: ExampleMaker[Dataset],
    seed: int,
    stream: int,
    maps: int,
    threads: int,
    make_map: MapMaker = random_map,
) -> list[Dataset]:
    """A dataset for each map. Each has its own generator, so the threads do not change them."""

    def examples_of(number: int) -> Dataset:
        rng = np.random.default_rng([seed, stream, number])
        truth = make_map(rng)
        return make_examples(truth, Tile(truth.peaks, run_statistics(truth.peaks)), rng)

    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        return list(pool.map(examples_of, range(maps)))


@dataclass(frozen=True)
class Trainer:
    """Runs one training. Each network is a stage, seeded anew and with its own checkpoint."""

    detector: str
    recipe: Recipe
    size: str = "shipped"
    threads: int = 1
    device: str = "cpu"
    checkpoints: Path | None = None

    def simulate(
        self,
        make_examples: ExampleMaker[Dataset],
        stream: int,
        share: float = 1,
        make_map: MapMaker = random_map,
    ) -> list[Dataset]:
        """A dataset for each of a `share` of the recipe's maps. Each stream has other maps."""
        maps = max(round(share * self.recipe.maps), min(self.recipe.maps, 2))
        log.info("Simulating %d maps", maps)
        return simulate(make_examples, self.recipe.seed, stream, maps, self.threads, make_map)

    def stage(self, name: str, train: Callable[[], Tensors]) -> Tensors:
        """What `train` gives, or gave in an earlier start of this training."""
        torch.manual_seed(self.recipe.seed)
        torch.set_num_threads(self.threads)
        stamp = {"size": self.size, **asdict(self.recipe)}
        return checkpointed(self.checkpoints, self.detector, name, stamp, train)

    def build(self, build: Callable[..., nn.Module], layers: dict[str, Any]) -> Any:
        torch.manual_seed(self.recipe.seed)
        return build(**layers).to(self.device)

    def train_stage(self, name: str, network: nn.Module, train: Callable[[], None]) -> None:
        """A stage that trains a network in place."""

        def tensors() -> Tensors:
            train()
            return tensors_of(network)

        fill(network, self.stage(name, tensors)).eval()

    def fit(
        self,
        network: nn.Module,
        batch_loss: Callable[[list[int]], torch.Tensor],
        schedule: Schedule,
    ) -> None:
        fit_in_16_bits(network, batch_loss, schedule, self.device, self.threads)

    def weights(self, version: int, tensors: Tensors, layers: dict[str, Any]) -> Weights:
        recipe = {"data": "simulated", **asdict(self.recipe), "size": self.size, "layers": layers}
        return Weights(self.detector, version, recipe, tensors)
