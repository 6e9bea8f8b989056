"""The training loop: AdamW, or Muon for matrices, on a one-cycle schedule."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn
from torch.optim.lr_scheduler import OneCycleLR

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.nn.torch_networks import tensors_of
from isoflow.nn.torch_perceptron import Perceptron
from isoflow.nn.weights import Tensors

log = logging.getLogger(__name__)

BATCH_SIZE = 1024
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.02
MIN_SCHEDULE_STEPS = 20
MIN_MUON_SIDE = 12
MAX_GRAD_NORM = 1.0
FIRST_WEIGHT, FIRST_BIAS = "layers.0.weight", "layers.0.bias"
Loss = Callable[..., torch.Tensor]  # of the logits and each target


class Examples(NamedTuple):
    """A row of inputs for each example, and the arrays of targets that the loss takes."""

    inputs: FloatArray
    targets: tuple[NDArray[Any], ...]

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        targets = zip(*(part.targets for part in parts), strict=True)
        return cls(np.concatenate([p.inputs for p in parts]), tuple(map(np.concatenate, targets)))

    def select(self, rows: IntArray) -> "Examples":
        return Examples(self.inputs[rows], tuple(target[rows] for target in self.targets))


class Schedule(NamedTuple):
    """How `fit` trains. `examples` is their number, and `learning_rate` the cycle's peak."""

    examples: int
    batch_size: int
    epochs: int
    learning_rate: float = LEARNING_RATE
    max_grad_norm: float | None = None  # deep and recurrent networks need their gradients clipped
    uses_muon: bool = False  # for dense layers; worth its cost where a step has much work
    is_logged: bool = True


def fit(
    network: nn.Module, batch_loss: Callable[[torch.Tensor], torch.Tensor], schedule: Schedule
) -> None:
    """Train in place. `batch_loss` takes the indices of a batch's examples."""
    count, batch_size, epochs, *_ = schedule
    optimisers = _optimisers(network, schedule.uses_muon)
    steps = max(epochs * -(-count // batch_size), MIN_SCHEDULE_STEPS)
    one_cycle = partial(OneCycleLR, pct_start=0.1, cycle_momentum=not schedule.uses_muon)
    rates = [one_cycle(optimiser, schedule.learning_rate, steps) for optimiser in optimisers]
    for epoch in range(1, epochs + 1):
        total: Any = 0.0
        for rows in torch.split(torch.randperm(count), batch_size):
            loss = batch_loss(rows)
            network.zero_grad()
            torch.autograd.backward(loss)
            if schedule.max_grad_norm:
                nn.utils.clip_grad_norm_(network.parameters(), schedule.max_grad_norm)
            for optimiser, rate in zip(optimisers, rates, strict=True):
                optimiser.step()
                rate.step()
            total += loss.detach() * len(rows)  # its value would make the host wait for a card
        if schedule.is_logged:
            log.info("epoch %d of %d: loss %.4f", epoch, epochs, total / count)


def fit_in_16_bits(
    network: nn.Module,
    batch_loss: Callable[[IntArray], torch.Tensor],
    schedule: Schedule,
    device: str,
    threads: int,
) -> None:
    """`fit` with gradient clipping, in bfloat16 where the hardware has it: several times faster."""

    def loss(rows: torch.Tensor) -> torch.Tensor:
        with torch.autocast(device, torch.bfloat16, _has_bfloat16(device)):
            return batch_loss(rows.numpy())

    torch.set_num_threads(threads)
    fit(network, loss, schedule._replace(max_grad_norm=MAX_GRAD_NORM))


def _has_bfloat16(device: str) -> bool:
    if device == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    # Older versions of torch do not say.
    abilities = torch.cpu.get_capabilities() if hasattr(torch.cpu, "get_capabilities") else {}
    return bool(abilities.get("avx512_bf16") or abilities.get("amx_bf16"))


def _optimisers(network: nn.Module, uses_muon: bool) -> list[torch.optim.Optimizer]:
    matrices: list[nn.Parameter] = []
    others: list[nn.Parameter] = []
    for weights in network.parameters():
        is_matrix = uses_muon and weights.ndim == 2 and min(weights.shape) >= MIN_MUON_SIDE
        (matrices if is_matrix else others).append(weights)
    adam = torch.optim.AdamW(others, weight_decay=WEIGHT_DECAY, fused=True)
    if not matrices:
        return [adam]
    muon = torch.optim.Muon(matrices, weight_decay=WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw")
    return [adam, muon]


def fit_perceptron(
    start: Sequence[int] | Tensors,
    examples: Examples,
    loss_of: Loss,
    epochs: int,
    seed: int,
    device: str,
    learning_rate: float = LEARNING_RATE,
    is_logged: bool = True,
) -> Tensors:
    """Train a new network of the given widths, or go on from the given tensors.

    Training sees standardised inputs. Tensors going in and out take the inputs as they are.
    """
    torch.manual_seed(seed)
    inputs = torch.from_numpy(examples.inputs)
    targets = [torch.from_numpy(target) for target in examples.targets]
    sample = inputs[:: 1 + len(inputs) // 100_000].float().to(device)
    centre, scale = sample.mean(dim=0), sample.std(dim=0).clamp(min=0.1)

    means, spreads = centre.cpu().numpy(), scale.cpu().numpy()
    if isinstance(start, dict):
        weight, bias = start[FIRST_WEIGHT], start[FIRST_BIAS]
        standardised = {FIRST_WEIGHT: weight * spreads, FIRST_BIAS: bias + weight @ means}
        network = Perceptron.from_tensors(start | standardised).to(device)
    else:
        network = Perceptron(start).to(device)

    def batch_loss(rows: torch.Tensor) -> torch.Tensor:
        logits = network((inputs.index_select(0, rows).to(device).float() - centre) / scale)
        return loss_of(logits, *(target[rows].to(device) for target in targets))

    schedule = Schedule(len(inputs), BATCH_SIZE, epochs, learning_rate, is_logged=is_logged)
    fit(network, batch_loss, schedule)
    tensors = tensors_of(network)
    tensors[FIRST_WEIGHT] /= spreads
    tensors[FIRST_BIAS] -= tensors[FIRST_WEIGHT] @ means
    return tensors
