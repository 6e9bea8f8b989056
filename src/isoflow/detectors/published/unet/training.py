"""Training the U-Net."""

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.images import View, draw_brightness
from isoflow.detectors.published.training import Crop, simulate_crops
from isoflow.detectors.published.unet import WEIGHTS_VERSION
from isoflow.detectors.published.unet.networks import HEADS, PIXEL_MZ, SIZES, Networks
from isoflow.detectors.training import Trainer
from isoflow.nn.torch_networks import forward, tensors_of
from isoflow.nn.training_loop import Schedule
from isoflow.nn.weights import Weights

MAPS, EPOCHS = 1200, 3
VIEW = View(0.0, PIXEL_MZ, 320, 0, 32)
VIEWS_PER_MAP = 20
VIEWS_PER_BATCH = 4
EDGE_COLUMNS = 40  # here an ion's other isotopes may lie outside the crop
APEX_ROWS, UNSURE_ROWS = 1, 3  # the radius of an apex's mask, and of the ring that is ignored
APEX_WEIGHT = 3.0
RATE_TIMES_CHANNELS = 0.016  # a wider network diverges unless its steps are smaller


def train(trainer: Trainer) -> Weights:
    layers = SIZES[trainer.size]
    network = trainer.build(Networks, layers)
    trainer.train_stage("unet", network, lambda: _train(trainer, network))
    return trainer.weights(WEIGHTS_VERSION, tensors_of(network), layers)


def targets_of(crop: Crop) -> tuple[FloatArray, FloatArray]:
    """The masks of both heads, and their weights. Only pixels with signal count in the loss."""
    labelled, view = crop
    points = view.points(labelled.traces)
    row, column = view.position(labelled.traces, points)
    is_mono = ((labelled.isotope == 0) & (labelled.charge > 0))[points.trace]
    distance = abs(points.row - labelled.traces.apex_row[points.trace])
    is_apex = is_mono & (distance <= APEX_ROWS)
    is_unsure = is_mono & ~is_apex & (distance <= UNSURE_ROWS)
    is_inside = abs(column - view.columns / 2) <= view.columns / 2 - EDGE_COLUMNS
    weight = labelled.weight[points.trace] * is_inside
    masks, weights = np.zeros((2, view.rows, view.columns, len(HEADS)), np.float32)
    # Where two traces share a pixel, the brighter one has it.
    order = np.argsort(points.brightness, kind="stable")
    pixels = row[order], column[order]
    masks[pixels] = np.column_stack([is_apex, is_mono])[order]
    apex_weight = weight * np.where(is_apex, APEX_WEIGHT, ~is_unsure)
    weights[pixels] = np.column_stack([apex_weight, weight])[order]
    return masks, weights


def _train(trainer: Trainer, network: Networks) -> None:
    crops = simulate_crops(trainer, VIEW, VIEWS_PER_MAP)

    def batch_loss(rows: IntArray) -> torch.Tensor:
        batch = [crops[row] for row in rows]
        images = np.stack([draw_brightness(labelled.traces, view) for labelled, view in batch])
        logits = forward(network, images)
        targets = np.stack([targets_of(crop) for crop in batch], 1)
        masks, weights = torch.from_numpy(targets).to(logits.device)
        loss = binary_cross_entropy_with_logits(logits, masks, weights, reduction="sum")
        return torch.div(loss, weights.sum().clamp(min=1))

    rate = RATE_TIMES_CHANNELS / network.heads.in_channels
    schedule = Schedule(len(crops), VIEWS_PER_BATCH, trainer.recipe.epochs, rate)
    trainer.fit(network, batch_loss, schedule)
