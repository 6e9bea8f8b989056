"""Training DeepIso's networks."""

from functools import partial

from isoflow.detectors.deepiso import WEIGHTS_VERSION
from isoflow.detectors.deepiso.detector import DeepIso
from isoflow.detectors.deepiso.isogrouping import round_inputs
from isoflow.detectors.deepiso.networks import Networks
from isoflow.detectors.torch_networks import tensors_of
from isoflow.detectors.torch_windows import WINDOW_SIZES
from isoflow.detectors.weights import Weights
from isoflow.training.session import Session
from isoflow.training.trail_lessons import train_rounds, train_windows

MAPS, EPOCHS = 1200, 1
GROUPING_SHARE = 0.2


def train(session: Session) -> Weights:
    layers = WINDOW_SIZES[session.size]
    networks = session.build(Networks, layers)
    detecting, grouping = networks.isodetecting, networks.isogrouping
    session.teach("isodetecting", detecting, partial(train_windows, session, detecting))
    lessons = (DeepIso(networks), round_inputs, 1, GROUPING_SHARE)
    session.teach("isogrouping", grouping, partial(train_rounds, session, grouping, *lessons))
    return session.weights(WEIGHTS_VERSION, tensors_of(networks), layers)
