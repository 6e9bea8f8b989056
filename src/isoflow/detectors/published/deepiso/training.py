"""Training DeepIso's networks."""

from functools import partial

from isoflow.detectors.published.deepiso import WEIGHTS_VERSION
from isoflow.detectors.published.deepiso.detector import DeepIso, Networks
from isoflow.detectors.published.deepiso.isogrouping import round_inputs
from isoflow.detectors.published.training import train_rounds, train_windows
from isoflow.detectors.published.window_cnn import WINDOW_SIZES
from isoflow.detectors.training import Trainer
from isoflow.nn.torch_networks import tensors_of
from isoflow.nn.weights import Weights

MAPS, EPOCHS = 1200, 1
GROUPING_SHARE = 0.2


def train(trainer: Trainer) -> Weights:
    layers = WINDOW_SIZES[trainer.size]
    networks = trainer.build(Networks, layers)
    detecting, grouping = networks.isodetecting, networks.isogrouping
    trainer.train_stage("isodetecting", detecting, partial(train_windows, trainer, detecting))
    rounds = partial(train_rounds, trainer, grouping, DeepIso(networks), round_inputs)
    trainer.train_stage("isogrouping", grouping, partial(rounds, stream=1, share=GROUPING_SHARE))
    return trainer.weights(WEIGHTS_VERSION, tensors_of(networks), layers)
