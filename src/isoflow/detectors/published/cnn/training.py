"""Training the window classifier."""

from isoflow.detectors.published.cnn import WEIGHTS_VERSION
from isoflow.detectors.published.cnn.detector import Networks
from isoflow.detectors.published.training import train_windows
from isoflow.detectors.published.window_cnn import WINDOW_SIZES
from isoflow.detectors.training import Trainer
from isoflow.nn.torch_networks import tensors_of
from isoflow.nn.weights import Weights

MAPS, EPOCHS = 800, 1


def train(trainer: Trainer) -> Weights:
    layers = WINDOW_SIZES[trainer.size]
    network = trainer.build(Networks, layers)
    trainer.train_stage("windows", network, lambda: train_windows(trainer, network))
    return trainer.weights(WEIGHTS_VERSION, tensors_of(network), layers)
