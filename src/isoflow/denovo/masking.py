"""Turning a peptide's uncertain segments into mass tags."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.denovo.vocabulary import Vocabulary

PRECISION = 0.95
FEWEST_RESIDUES = 4  # fewer could be anything, so they are masked too
TAG = -1


class Masked(NamedTuple):
    """Residues and mass tags, from the N-terminus."""

    tokens: IntArray  # TAG for a tag
    masses: FloatArray

    def to_proforma(self, vocabulary: Vocabulary) -> str:
        """The masked peptide in ProForma, where a tag is written as in X[+227.1270]."""
        return vocabulary.to_proforma(
            f"X[{mass:+.4f}]" if token == TAG else token for token, mass in zip(*self, strict=True)
        )


def threshold_for(confidence: FloatArray, is_correct: FloatArray | BoolArray) -> float:
    """The lowest confidence from which on the share of correct residues is PRECISION.

    Calibrated confidences can stand in for `is_correct`, as its expected value.
    """
    order = np.argsort(-confidence, kind="stable")
    precision = np.cumsum(is_correct[order].astype(float)) / np.arange(1, len(order) + 1)
    return float(confidence[order][precision >= PRECISION].min(initial=1))


def are_kept(confidence: FloatArray, threshold: float) -> BoolArray:
    """Which residues stay unmasked: those from `threshold` up, if there are enough of them."""
    is_confident = confidence >= threshold
    return np.asarray(is_confident & (is_confident.sum() >= FEWEST_RESIDUES))


def mask(tokens: IntArray, is_kept: BoolArray, vocabulary: Vocabulary) -> Masked:
    """Each run of residues that are not kept becomes one tag of their summed mass."""
    parts: list[tuple[int, float]] = []
    for is_unmasked, positions in groupby(range(len(tokens)), is_kept.__getitem__):
        segment = tokens[list(positions)]
        masses = vocabulary.masses[segment]
        parts += zip(segment, masses, strict=True) if is_unmasked else [(TAG, masses.sum())]
    return Masked(*map(np.array, zip(*parts, strict=True)))
