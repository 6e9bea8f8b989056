"""Precision and recall on labelled spectra, of residues and of whole peptides."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from isoflow.core.arrays import BoolArray
from isoflow.denovo.masking import are_kept
from isoflow.denovo.model import Model, Prediction, confidences, sequence_scans
from isoflow.denovo.run import run_threshold
from isoflow.denovo.sequencer.network import Sequencer
from isoflow.denovo.sequencer.rescorer import matching_residues
from isoflow.denovo.training.labelled import LabelledSpectrum, Source


class Comparison(NamedTuple):
    truth: LabelledSpectrum
    prediction: Prediction
    is_correct: BoolArray  # for each predicted residue

    @property
    def is_exact(self) -> bool:
        return bool(self.is_correct.all()) and len(self.is_correct) == len(self.truth.masses)


def compare(network: Sequencer, sources: Iterable[Source], threads: int) -> Iterator[Comparison]:
    """Sequence the sources' spectra, and set each prediction beside its label."""
    for source in sources:
        scans, masses = [spectrum.scan for spectrum in source.spectra], source.vocabulary.masses
        predictions = sequence_scans(network, scans, source.vocabulary, threads)
        for truth, found in zip(source.spectra, predictions, strict=True):
            if found:
                is_correct = matching_residues(masses[found.tokens], truth.masses)
                yield Comparison(truth, found, is_correct)


def evaluate(model: Model, sources: Sequence[Source], threads: int) -> pd.DataFrame:
    """Precision and recall in per cent, by source and for all. Unsequenced spectra are misses."""
    rows = [_counts(model, source, threads) for source in sources]
    counts = pd.DataFrame(rows, index=[source.name for source in sources])
    counts.loc["all"] = counts.sum()
    shares = {
        "peptides": counts["exact"] / counts["spectra"],
        "residues": counts["correct"] / counts["residues"],
        "masked precision": counts["kept correct"] / counts["kept"],
        "masked recall": counts["kept correct"] / counts["residues"],
    }
    return counts[["spectra"]].join(100 * pd.DataFrame(shares)).round(1)


def _counts(model: Model, source: Source, threads: int) -> dict[str, int]:
    comparisons = list(compare(model.sequencer, [source], threads))
    per_residue = confidences(model.rescorer, [comparison.prediction for comparison in comparisons])
    threshold = run_threshold(model, per_residue)
    kept = [
        comparison.is_correct[are_kept(confidence, threshold)]
        for comparison, confidence in zip(comparisons, per_residue, strict=True)
    ]
    return {
        "spectra": len(source.spectra),
        "residues": sum(len(spectrum.masses) for spectrum in source.spectra),
        "exact": sum(comparison.is_exact for comparison in comparisons),
        "correct": sum(int(comparison.is_correct.sum()) for comparison in comparisons),
        "kept": sum(map(len, kept)),
        "kept correct": sum(int(is_correct.sum()) for is_correct in kept),
    }
