"""What the training of every detector shares: the recipe, simulated datasets and stages."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from numpy.random import Generator
from threadpoolctl import threadpool_limits
from torch import nn

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.processes import in_processes, usable_processes
from isoflow.nn.checkpoints import checkpointed
from isoflow.nn.torch_networks import fill, tensors_of
from isoflow.nn.training_loop import Schedule, fit_in_16_bits
from isoflow.nn.weights import Tensors, Weights
from isoflow.simulate.maps import mobility_map, random_map
from isoflow.simulate.render import SimulatedMap
from isoflow.spectra.maps.tiling import Tile

log = logging.getLogger(__name__)

MAX_SNR = 30
MAPS_AT_ONCE = 8

Dataset = TypeVar("Dataset")
ExampleMaker = Callable[[SimulatedMap, Tile, Generator], Dataset]
BatchLoss = Callable[[IntArray], torch.Tensor]  # from the numbers of a batch's examples


@dataclass(frozen=True)
class Recipe:
    """The random seed of a training, how many maps it simulates, and its passes over them."""

    seed: int
    maps: int  # for a detector's first network; its others take a fixed share of that
    epochs: int


def snr_weights(snr: FloatArray) -> FloatArray:
    """Training weights that rise with S/N: strong traces are few, but they get identified."""
    return np.asarray(np.sqrt(np.minimum(snr, MAX_SNR)))


def weighted_sample(weight: FloatArray, count: int, rng: Generator) -> IntArray:
    """Up to `count` indices in rising order, drawn by weight without replacement."""
    return np.sort(np.argsort(rng.exponential(size=len(weight)) / weight)[:count])


def simulate(
    recipe: Recipe,
    threads: int,
    has_mobility: bool,
    make: ExampleMaker[Dataset],
    stream: int,
    is_varied: bool = False,
) -> list[Dataset]:
    """The dataset that `make` gives for each of the recipe's maps. Each stream has other maps."""

    def dataset_of(number: int) -> Dataset:
        # Each map has its own generator, so that the threads do not change it.
        rng = np.random.default_rng([recipe.seed, stream, number])
        truth = mobility_map(rng) if has_mobility else random_map(rng, is_varied)
        return make(truth, Tile.of(truth.peaks), rng)

    def datasets_of(start: int) -> list[Dataset]:
        return list(map(dataset_of, range(start, min(start + MAPS_AT_ONCE, recipe.maps))))

    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        # The first is made here, so that forked processes inherit the loops that it loaded.
        first, starts = dataset_of(0), range(1, recipe.maps, MAPS_AT_ONCE)
        may_fork = usable_processes(threads) > 1
        parts = (
            in_processes(datasets_of, starts, threads)
            if may_fork
            else pool.map(datasets_of, starts)
        )
        return [first, *chain.from_iterable(parts)]


@dataclass(frozen=True)
class Trainer:
    """Runs one training. Each network is a stage, seeded anew and with its own checkpoint."""

    detector: str
    recipe: Recipe
    size: str = "shipped"
    threads: int = 1
    device: str = "cpu"
    checkpoints: Path | None = None
    has_varied_maps: bool = False

    def simulate(
        self, make: ExampleMaker[Dataset], stream: int, share: float = 1, has_mobility: bool = False
    ) -> list[Dataset]:
        """A dataset for each of a `share` of the recipe's maps. Each stream has other maps."""
        maps = max(round(share * self.recipe.maps), min(self.recipe.maps, 2))
        log.info("Simulating %d maps", maps)
        recipe = replace(self.recipe, maps=maps)
        return simulate(recipe, self.threads, has_mobility, make, stream, self.has_varied_maps)

    def stage(self, name: str, train: Callable[[], Tensors]) -> Tensors:
        """What `train` gives, or gave in an earlier start of this training."""
        torch.manual_seed(self.recipe.seed)
        torch.set_num_threads(self.threads)
        stamp = {"size": self.size, **asdict(self.recipe)}
        return checkpointed(self.checkpoints, self.detector, name, stamp, train)

    def build(self, build: Callable[..., nn.Module], layers: dict[str, Any]) -> Any:
        torch.manual_seed(self.recipe.seed)
        return build(**layers)

    def train_stage(self, name: str, network: nn.Module, train: Callable[[], None]) -> None:
        """A stage that trains a network in place."""

        def tensors() -> Tensors:
            train()
            return tensors_of(network)

        fill(network, self.stage(name, tensors)).eval()

    def fit(self, network: nn.Module, batch_loss: BatchLoss, schedule: Schedule) -> None:
        """The network is on the device only meanwhile, since forked processes cannot use a card."""
        fit_in_16_bits(network.to(self.device), batch_loss, schedule, self.device, self.threads)
        network.cpu()

    def weights(self, version: int, tensors: Tensors, layers: dict[str, Any]) -> Weights:
        recipe = {"data": "simulated", **asdict(self.recipe), "size": self.size, "layers": layers}
        return Weights(self.detector, version, recipe, tensors)
