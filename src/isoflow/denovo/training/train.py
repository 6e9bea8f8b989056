"""Pre-training on simulated spectra, fine-tuning on real ones, and calibrating the rescorer."""

import logging
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from isoflow.core.arrays import IntArray
from isoflow.core.errors import IsoflowError
from isoflow.denovo.model import NAME, Model
from isoflow.denovo.sequencer.network import LAYERS, Sequencer
from isoflow.denovo.sequencer.peaks import normalise_peaks
from isoflow.denovo.sequencer.query import Precursor, Scan
from isoflow.denovo.training import simulated
from isoflow.denovo.training.calibration import calibrate, fit_rescorer
from isoflow.denovo.training.dataset import Example, focal_loss
from isoflow.denovo.training.labelled import CALIBRATION, TRAINING, Source
from isoflow.denovo.training.metrics import compare
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.nn.checkpoints import checkpointed
from isoflow.nn.torch_networks import fill, tensors_of
from isoflow.nn.training_loop import Schedule, fit_in_16_bits
from isoflow.nn.weights import Tensors

log = logging.getLogger(__name__)

BATCH = 64
PRETRAINING_RATE, TUNING_RATE = 3e-3, 2e-3
LOGGED_ROUNDS = 10
LOWEST_THRESHOLD = 0.5  # of masking, for a model that was not calibrated on real spectra
REPLAYED = 16  # simulated spectra in each batch of real ones, against catastrophic forgetting
RESCORED_SPECTRA = (100, 5000)  # the fewest and the most simulated ones for the rescorer
FEWEST_SPECTRA = 50  # in each of the splits for training and for calibration

Sampler = Callable[[int, Generator], list[Example]]  # draws the batch that has this number


class TrainingSpectrum(NamedTuple):
    scan: Scan
    precursor: Precursor
    vocabulary: Vocabulary
    tokens: IntArray


@dataclass(frozen=True)
class Trainer:
    """Trains models on torch's `device`. `epochs` are those of fine-tuning."""

    seed: int
    epochs: int
    threads: int = 1
    device: str = "cpu"

    def pretrain(self, spectra: int, checkpoints: Path | None) -> Sequencer:
        torch.manual_seed(self.seed)
        network = Sequencer(**LAYERS).to(self.device)

        def examples(_: int, rng: Generator) -> list[Example]:
            return simulated.simulate_examples(BATCH, simulated.random_length(rng), rng)

        def train() -> Tensors:
            batches = -(-spectra // (BATCH * LOGGED_ROUNDS))
            self._fit(network, examples, Schedule(batches, 1, LOGGED_ROUNDS, PRETRAINING_RATE), 0)
            return tensors_of(network)

        stamp = {"seed": self.seed, "spectra": spectra}
        return fill(network, checkpointed(checkpoints, NAME, "pretraining", stamp, train)).eval()

    def from_scratch(self, spectra: int, checkpoints: Path | None) -> Model:
        """A model trained on this many simulated spectra. `checkpoints` keeps its sequencer."""
        network, rng = self.pretrain(spectra, checkpoints), np.random.default_rng([self.seed, 2])
        count = int(np.clip(spectra // 200, *RESCORED_SPECTRA))
        sources = simulated.simulate_sources(count, rng)
        comparisons = list(compare(network, sources, self.threads))
        rescorer = fit_rescorer(None, comparisons, self.seed, self.device)
        # With no real spectrum to go by, each run's own confidences set the threshold.
        return Model(network, rescorer, LOWEST_THRESHOLD, {"simulated": spectra, "seed": self.seed})

    def fine_tune(self, start: Model, sources: Sequence[Source]) -> Model:
        """A copy of `start`, with its sequencer tuned and its rescorer calibrated anew."""
        network, spectra = deepcopy(start.sequencer), _trainable(sources)
        self._tune_sequencer(network, spectra)
        held_out = [source.split(CALIBRATION) for source in sources]
        comparisons = list(compare(network, held_out, self.threads))
        rescorer, threshold = calibrate(start.rescorer, comparisons, self.seed, self.device)
        recipe = {
            "sources": [source.name for source in sources],
            "spectra": len(spectra),
            "seed": self.seed,
            "epochs": self.epochs,
            "start": start.recipe,
        }
        return Model(network, rescorer, threshold, recipe)

    def _tune_sequencer(self, network: Sequencer, spectra: list[TrainingSpectrum]) -> None:
        log.info(f"Fine-tuning on {len(spectra):,} spectra")
        by_length = sorted(spectra, key=lambda spectrum: len(spectrum.tokens))
        count = BATCH - REPLAYED

        def examples(number: int, rng: Generator) -> list[Example]:
            # Neighbours in length, which need little padding, but not the same ones spectrum time.
            near = by_length[max(number - 2, 0) * count : (number + 3) * count]
            drawn = [near[row] for row in rng.permutation(len(near))[:count]]
            real = filter(None, [_augmented(spectrum, rng) for spectrum in drawn])
            length = max(len(drawn[0].tokens), simulated.SHORTEST)
            return [*real, *simulated.simulate_examples(REPLAYED, length, rng)]

        torch.manual_seed(self.seed)
        batches = -(-len(spectra) // count)
        self._fit(network, examples, Schedule(batches, 1, self.epochs, TUNING_RATE), 1)

    def _fit(self, network: Sequencer, examples: Sampler, schedule: Schedule, stream: int) -> None:
        rng = np.random.default_rng([self.seed, stream])

        def batch_loss(rows: IntArray) -> torch.Tensor:
            return focal_loss(network, examples(rows[0], rng), BATCH)

        schedule = schedule._replace(uses_muon=True)
        fit_in_16_bits(network.train(), batch_loss, schedule, self.device, self.threads)
        network.eval()


def check_enough(sources: Sequence[Source]) -> None:
    """Refuse too few spectra to train or to calibrate with, before pre-training takes long."""
    trainable = len(_trainable(sources))
    held_out = sum(len(source.split(CALIBRATION).spectra) for source in sources)
    if min(trainable, held_out) < FEWEST_SPECTRA:
        raise IsoflowError(
            f"There are {trainable} spectra to train on and {held_out} to calibrate with, and "
            f"each needs {FEWEST_SPECTRA}. Give more, or name their modifications with "
            "--variable-mods."
        )


def _trainable(sources: Sequence[Source]) -> list[TrainingSpectrum]:
    return [
        TrainingSpectrum(spectrum.scan, spectrum.precursor, source.vocabulary, tokens)
        for source in sources
        for spectrum in source.split(TRAINING).spectra
        if spectrum.precursor
        and (tokens := source.vocabulary.tokens_of(spectrum.masses)) is not None
    ]


def _augmented(spectrum: TrainingSpectrum, rng: Generator) -> Example | None:
    """An example with added noise, lost peaks and a mass error, against overfitting."""
    (mz, intensity, _), precursor, vocabulary, tokens = spectrum
    intensity = intensity * rng.lognormal(0, 0.2, len(mz))
    if len(mz) and rng.random() < 0.5:
        intensity *= intensity >= np.quantile(intensity, rng.uniform(0, 0.6))
    factor = 1 + rng.normal(0, 3e-6)
    peaks = normalise_peaks(mz * factor, intensity)
    return Example.of(peaks, precursor._replace(mz=precursor.mz * factor), vocabulary, tokens)
