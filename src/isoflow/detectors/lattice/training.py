"""The recipe of the shipped weights. `isoflow.training` has the steps, which fine-tuning shares."""

from isoflow.detectors.weights import Weights
from isoflow.errors import IsoflowError
from isoflow.training.lattice import train_lattice
from isoflow.training.session import Session

MAPS, EPOCHS = 4000, 12


def train(session: Session) -> Weights:
    if session.size != "shipped":
        raise IsoflowError("lattice is from no paper, and has one size. Leave out --size.")
    return train_lattice(session.recipe, session.threads, session.device, session.checkpoints)
