"""The training loop."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from isoflow.arrays import FloatArray
from isoflow.detectors.torch_perceptron import Perceptron

log = logging.getLogger(__name__)

BATCH_SIZE = 1024
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.02
Loss = Callable[..., torch.Tensor]  # of the logits and each target


class Examples(NamedTuple):
    inputs: FloatArray
    targets: tuple[NDArray[Any], ...]

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        targets = zip(*(part.targets for part in parts), strict=True)
        return cls(np.concatenate([p.inputs for p in parts]), tuple(map(np.concatenate, targets)))


def fit_perceptron(
    widths: Sequence[int], examples: Examples, loss_of: Loss, epochs: int, seed: int, device: str
) -> dict[str, FloatArray]:
    """Train on standardised inputs, and return tensors that take the inputs as they are."""
    torch.manual_seed(seed)
    inputs = torch.from_numpy(examples.inputs)
    targets = [torch.from_numpy(target) for target in examples.targets]
    sample = inputs[:: 1 + len(inputs) // 100_000].float().to(device)
    centre, scale = sample.mean(dim=0), sample.std(dim=0).clamp(min=0.1)

    network = Perceptron(widths).to(device)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    steps = epochs * -(-len(inputs) // BATCH_SIZE)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.1)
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
    tensors["layers.0.weight"] /= scale.cpu().numpy()
    tensors["layers.0.bias"] -= tensors["layers.0.weight"] @ centre.cpu().numpy()
    return tensors
