"""The sequencer with its rescorer, and their weights file."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from tqdm import tqdm

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.errors import FileError
from isoflow.core.gpu.pieces import halves, in_fitting_pieces
from isoflow.denovo.sequencer.beam import beam_search
from isoflow.denovo.sequencer.network import Sequencer
from isoflow.denovo.sequencer.peaks import normalise_peaks
from isoflow.denovo.sequencer.query import Precursor, Scan, likeliest_query
from isoflow.denovo.sequencer.rescorer import rescorer_inputs
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.nn.perceptron import CompiledPerceptron, softmax
from isoflow.nn.torch_networks import MISFITS, for_predicting, is_on_card, rebuild, tensors_of
from isoflow.nn.weights import Weights, named

NAME, WEIGHTS_VERSION = "denovo", 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")
REMEDY = "Give a file written by `isoflow train-denovo`, or none for the shipped weights"
SCANS_AT_ONCE, CARD_SCANS_AT_ONCE = 32, 256


class Prediction(NamedTuple):
    precursor: Precursor  # the one that the fragments support
    tokens: IntArray
    inputs: FloatArray  # of the rescorer, a row for each residue


@dataclass(frozen=True)
class Model:
    """The sequencer and the rescorer, with the masking threshold and how they were trained."""

    sequencer: Sequencer
    rescorer: dict[str, FloatArray]
    threshold: float  # the confidence that gave 95% correct residues on peptides unseen in training
    recipe: dict[str, Any]

    @classmethod
    def read(cls, path: Path | None, device: str) -> Self:
        """Read a weights file, or the shipped one if `path` is None, onto torch's `device`."""
        path = path or SHIPPED_WEIGHTS
        weights = Weights.read(path, NAME, WEIGHTS_VERSION, REMEDY)
        try:
            network = rebuild(Sequencer, weights, weights.of_network("sequencer"))
            threshold = float(weights.recipe["threshold"])
        except MISFITS:
            raise FileError(path, "its networks are not a sequencer's", REMEDY) from None
        rescorer = weights.of_network("rescorer")
        return cls(for_predicting(network, device), rescorer, threshold, weights.recipe)

    def write(self, path: Path) -> None:
        tensors = named(sequencer=tensors_of(self.sequencer), rescorer=self.rescorer)
        recipe = self.recipe | {"layers": self.sequencer.layers, "threshold": self.threshold}
        Weights(NAME, WEIGHTS_VERSION, recipe, tensors).write(path)


def confidences(
    rescorer: dict[str, FloatArray], peptides: Sequence[Prediction]
) -> list[FloatArray]:
    """For each peptide, the probability that each of its residues is correct."""
    network = CompiledPerceptron(rescorer)
    return [softmax(network(peptide.inputs))[:, 1] for peptide in peptides]


def sequence_scans(
    network: Sequencer,
    scans: Sequence[Scan],
    vocabulary: Vocabulary,
    threads: int = 1,
    progress: bool = False,
) -> list[Prediction | None]:
    """Each scan's best peptide, or None if none has its mass. `threads` do not change them."""
    step = CARD_SCANS_AT_ONCE if is_on_card(network) else SCANS_AT_ONCE
    batches = [scans[start : start + step] for start in range(0, len(scans), step)]
    sequence = partial(_sequence_batch, network, vocabulary)
    with ThreadPoolExecutor(threads) as pool:
        parts = pool.map(lambda batch: in_fitting_pieces(sequence, batch, halves), batches)
        bar = tqdm(parts, "Sequencing", len(batches), leave=False, disable=not progress or None)
        return [prediction for pieces in bar for piece in pieces for prediction in piece]


def _sequence_batch(
    network: Sequencer, vocabulary: Vocabulary, scans: Sequence[Scan]
) -> list[Prediction | None]:
    chosen = {
        number: choice
        for number, (mz, intensity, precursors) in enumerate(scans)
        if (choice := likeliest_query(normalise_peaks(mz, intensity), precursors, vocabulary))
    }
    queries = [query for _, query in chosen.values()]
    found = beam_search(network, queries, vocabulary.embedding_ids) if queries else []
    predictions: list[Prediction | None] = [None] * len(scans)
    for (number, (precursor, query)), candidates in zip(chosen.items(), found, strict=True):
        if candidates:
            inputs = rescorer_inputs(query, candidates)
            predictions[number] = Prediction(precursor, candidates[0].tokens, inputs)
    return predictions
