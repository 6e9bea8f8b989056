"""Storing, loading and running torch networks.

Torch prepares its kernels anew for each shape, so batches should come in few shapes.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

import torch
from numpy.typing import NDArray
from torch import nn

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import FileError, GpuMemoryError
from isoflow.nn.weights import REMEDY, Weights

Module = TypeVar("Module", bound=nn.Module)
MISFITS = (KeyError, TypeError, ValueError, RuntimeError)
_CARD_TURN = threading.Lock()


def tensors_of(network: nn.Module) -> dict[str, FloatArray]:
    """A copy of the network's state dict, as arrays."""
    state = network.state_dict()
    return {name: value.cpu().contiguous().numpy().copy() for name, value in state.items()}


def fill(network: Module, tensors: Mapping[str, FloatArray]) -> Module:
    """Load `tensors` as the network's state dict, in place."""
    network.load_state_dict({name: torch.tensor(value) for name, value in tensors.items()})
    return network


def rebuild(
    build: Callable[..., Module], weights: Weights, tensors: Mapping[str, FloatArray]
) -> Module:
    """A network filled with `tensors`. `build` makes it from the layer sizes in the recipe.

    Raises one of MISFITS if the recipe or the tensors are of another network.
    """
    with torch.random.fork_rng([]):  # building draws weights, which is no caller's business
        return fill(build(**weights.recipe["layers"]), tensors)


def read_networks(
    path: Path, detector: str, version: int, build: Callable[..., Module], device: str
) -> Module:
    """A detector's networks from a weights file, on `device`. `build` is as for `rebuild`."""
    weights = Weights.read(path, detector, version)
    try:
        networks = rebuild(build, weights, weights.tensors)
    except MISFITS:
        raise FileError(path, f"its networks are not those of {detector}", REMEDY) from None
    return for_predicting(networks, device)


def for_predicting(network: Module, device: str) -> Module:
    if device != "cpu":
        # Or convolutions would round to three digits, and give other features than the CPU.
        torch.backends.cudnn.allow_tf32 = False
    return network.to(device).eval()


def is_on_card(network: nn.Module) -> bool:
    return next(network.parameters()).is_cuda


def forward(network: nn.Module, *inputs: NDArray[Any]) -> torch.Tensor:
    """The network's output for arrays, which are moved to its device."""
    device = next(network.parameters()).device
    outputs: torch.Tensor = network(*(torch.from_numpy(array).to(device) for array in inputs))
    return outputs


def predict(network: nn.Module, *inputs: NDArray[Any]) -> FloatArray:
    """The network's output as an array."""
    with predicting(network):
        return forward(network, *inputs).cpu().numpy()


@contextmanager
def predicting(network: nn.Module) -> Iterator[None]:
    """Run without gradients, on one thread, and on a card in turns, which bounds its memory.

    Raises:
        GpuMemoryError: for `in_fitting_pieces` to take up.
    """
    # isoflow brings its own threads, and torch's would make the rounding depend on their number.
    if torch.get_num_threads() > 1:
        torch.set_num_threads(1)
    try:
        with torch.inference_mode(), _CARD_TURN if is_on_card(network) else nullcontext():
            yield
    except torch.cuda.OutOfMemoryError:
        raise GpuMemoryError from None
