"""IsoGrouping: from detected isotopes to features.

Each detection anchors one envelope hypothesis. The network predicts which isotope the anchor is,
which fixes the monoisotope, and what share of each slot's signal belongs to the same ion, which
fixes where the envelope ends and splits overlaps.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.columns import to_numpy
from isoflow.detectors.feature_table import Envelopes
from isoflow.detectors.lattice.classifier import Classifier
from isoflow.detectors.lattice.patches import gather_patches, patch_size
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.signal_assignment import MAX_SLOT, Hypotheses, SignalAssignment
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.nn.perceptron import sigmoid, softmax
from isoflow.spectra.maps.strips import MzRange

ISOTOPE_SLOTS = np.arange(-MAX_SLOT, MAX_SLOT + 1.0)
SLOTS = np.concatenate([ISOTOPE_SLOTS, [-1 / 2, 1 / 3, 1 / 2, 3 / 2]])
DETECTION_COLUMNS = ("p_mono", "p_second", "p_later", "p_rival")
# No feature; the anchor is isotope 0, 1, ... MAX_SLOT; it is a later one than the patch can show.
N_CLASSES = MAX_SLOT + 3
N_INPUTS = patch_size(SLOTS) + len(DETECTION_COLUMNS)
LAYER_WIDTHS = (N_INPUTS, 160, 96, 96, N_CLASSES + len(ISOTOPE_SLOTS))
MIN_PROBABILITY = 0.25
ROUNDS = 8


class Anchors(NamedTuple):
    seeds: Seeds
    predictions: FloatArray  # IsoDetecting's, as in DETECTION_COLUMNS

    @classmethod
    def of(cls, detections: pa.Table) -> "Anchors":
        """An anchor for each detection, in the table's order, which is by m/z."""
        seeds = Seeds._make(to_numpy(detections[name]) for name in Seeds._fields)
        predictions = np.column_stack([to_numpy(detections[name]) for name in DETECTION_COLUMNS])
        return cls(seeds, predictions)

    def select(self, rows: IntArray | slice) -> "Anchors":
        return Anchors(self.seeds.select(rows), self.predictions[rows])

    def patches(self, arrays: TileArrays) -> FloatArray:
        return gather_patches(arrays, self.seeds, SLOTS, self.predictions)


def detections_around(
    mz_ranges: Iterable[MzRange], margin: float, detections: Iterable[pa.Table]
) -> Iterator[pa.Table]:
    """The detections within `margin` m/z of each range. They are read by m/z, only as needed."""
    coming = iter(detections)
    held = next(coming)
    for low, high in mz_ranges:
        while not len(held) or held["mz"][-1].as_py() < high + margin:
            if (table := next(coming, None)) is None:
                break
            held = pa.concat_tables([held, table])
        start, stop = np.searchsorted(to_numpy(held["mz"]), [low - margin, high + margin])
        yield held[start:stop]
        held = held[start:]


def group_isotopes(
    arrays: TileArrays, anchors: Anchors, classify: Classifier, assignment: SignalAssignment
) -> Envelopes:
    """Assign signal greedily, to hypotheses ranked by probability cubed times the anchor's height.

    None ranks above its anchor's height. So anchors are taken in rounds from the highest down, and
    the many whose signal is assigned by their turn never go through the network.
    """
    seeds = anchors.seeds
    ceiling, found = np.inf, []
    waiting: list[Hypotheses] = []
    for floor in _round_floors(seeds.height):
        rows = np.flatnonzero((seeds.height >= floor) & (seeds.height < ceiling))
        rows = rows[assignment.are_unassigned(arrays, seeds.select(rows))]
        pending = Hypotheses.join([*waiting, _predict(arrays, anchors, classify, rows)])
        rank = pending.probability**3 * seeds.height[pending.anchor]
        due = np.flatnonzero(rank >= floor)
        due = due[np.argsort(-rank[due], kind="stable")]
        found.append(assignment.assign(arrays, seeds, pending.select(due)))
        ceiling, waiting = floor, [pending.select(np.flatnonzero(rank < floor))]
    return Envelopes.join(found)


def _round_floors(height: FloatArray) -> list[float]:
    sample = np.sort(height[:: 1 + len(height) // 10_000])
    return [*sample[:: -(1 + len(sample) // ROUNDS)][1:], 0.0]


def _predict(
    arrays: TileArrays, anchors: Anchors, classify: Classifier, rows: IntArray
) -> Hypotheses:
    logits = classify(arrays, anchors.seeds.select(rows), SLOTS, anchors.predictions[rows])
    probabilities = softmax(logits[:, :N_CLASSES])[:, 1:-1]
    shares = sigmoid(logits[:, N_CLASSES:])
    hypotheses = Hypotheses(rows, probabilities.argmax(axis=1), probabilities.max(axis=1), shares)
    return hypotheses.select(np.flatnonzero(hypotheses.probability >= MIN_PROBABILITY))
