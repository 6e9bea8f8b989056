"""The training loop."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from isoflow.arrays import FloatArray, IntArray
from isoflow.detectors.torch_perceptron import Perceptron

log = logging.getLogger(__name__)

BATCH_SIZE = 1024
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.02
FIRST_WEIGHT, FIRST_BIAS = "layers.0.weight", "layers.0.bias"
Tensors = dict[str, FloatArray]
Loss = Callable[..., torch.Tensor]  # of the logits and each target


class Examples(NamedTuple):
    inputs: FloatArray
    targets: tuple[NDArray[Any], ...]

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        targets = zip(*(part.targets for part in parts), strict=True)
        return cls(np.concatenate([p.inputs for p in parts]), tuple(map(np.concatenate, targets)))

    def select(self, rows: IntArray) -> "Examples":
        return Examples(self.inputs[rows], tuple(target[rows] for target in self.targets))


def fit_perceptron(
    start: Sequence[int] | Tensors,
    examples: Examples,
    loss_of: Loss,
    epochs: int,
    seed: int,
    device: str,
    learning_rate: float = LEARNING_RATE,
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
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    steps = epochs * -(-len(inputs) // BATCH_SIZE)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, learning_rate, max(steps, 20), pct_start=0.1
    )
    for epoch in range(1, epochs + 1):
        total = 0.0
        for rows in torch.split(torch.randperm(len(inputs)), BATCH_SIZE):
            logits = network((inputs.index_select(0, rows).to(device).float() - centre) / scale)
            loss = loss_of(logits, *(target[rows].to(device) for target in targets))
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step()
            schedule.step()
            total += loss.item() * len(rows)
        log.info("epoch %d of %d: loss %.4f", epoch, epochs, total / len(inputs))

    tensors = network.to_tensors()
    tensors[FIRST_WEIGHT] /= spreads
    tensors[FIRST_BIAS] -= tensors[FIRST_WEIGHT] @ means
    return tensors
