"""Training the window classifier."""

from isoflow.detectors.cnn import WEIGHTS_VERSION
from isoflow.detectors.cnn.networks import Networks
from isoflow.detectors.torch_networks import tensors_of
from isoflow.detectors.torch_windows import WINDOW_SIZES
from isoflow.detectors.weights import Weights
from isoflow.training.session import Session
from isoflow.training.trail_lessons import train_windows

MAPS, EPOCHS = 800, 1


def train(session: Session) -> Weights:
    layers = WINDOW_SIZES[session.size]
    network = session.build(Networks, layers)
    session.teach("windows", network, lambda: train_windows(session, network))
    return session.weights(WEIGHTS_VERSION, tensors_of(network), layers)
