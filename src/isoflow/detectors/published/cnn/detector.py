"""The window classifier, and the rules by which neighbouring isotopes make a feature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from torch import nn

from isoflow.core.arrays import FloatArray
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.isotope_groups import Groups
from isoflow.detectors.published.sequences import NONE, Sequences
from isoflow.detectors.published.trace_detector import TraceDetector, link_by_charge
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.detectors.published.window_cnn import WindowNetwork, scan_block
from isoflow.nn.perceptron import softmax
from isoflow.nn.torch_networks import is_on_card
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.tiling import Tile

MAX_RATIO = 3.0  # between the heights of neighbouring isotopes
SLACK_ROWS = 2


class Networks(WindowNetwork):
    """Gives each window's logits of noise and of each charge, from that window alone."""

    def __init__(self, channels: Sequence[int], dense: int) -> None:
        super().__init__(channels, dense, MAX_CHARGE + 1, nn.ReLU)


@dataclass(frozen=True)
class SlidingCnn(TraceDetector):
    network: Networks

    @property
    def is_on_card(self) -> bool:
        return is_on_card(self.network)

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: int, high: int) -> FloatArray:
        points, _, logits = scan_block(self.network, traces, low, high)
        return traces.vote(points, softmax(logits))

    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        sequences = link_by_charge(run, traces, predictions)
        groups = group_by_rules(sequences)
        first_two = sequences.traces_ahead(groups.start, 2)
        probability = np.mean(predictions[first_two, sequences.charge[groups.start, None]], axis=1)
        return table_of_groups(run, sequences, groups, probability)


def group_by_rules(sequences: Sequences) -> Groups:
    """Cut the sequences wherever two neighbours break a rule, and keep pieces of two or more."""
    traces, linked = sequences.traces, sequences.linked()
    one, other = sequences.trace[linked], sequences.trace[sequences.successor[linked]]
    last = traces.row + np.diff(traces.offsets) - 1
    late, early = traces.row[other] - traces.row[one], last[one] - last[other]
    # Isotopes rise and fall together, so the fainter one's elution lies within the other's.
    is_nested = (np.minimum(late, early) >= -SLACK_ROWS) | (np.maximum(late, early) <= SLACK_ROWS)
    ratio = traces.height[one] / traces.height[other]
    kept = linked[is_nested & (ratio <= MAX_RATIO) & (ratio >= 1 / MAX_RATIO)]

    successor = np.full(len(sequences.trace), NONE)
    successor[kept] = sequences.successor[kept]
    starts = np.setdiff1d(kept, successor[kept])
    unbounded = Groups(starts, np.full(len(starts), len(successor)))
    return unbounded.clipped(sequences._replace(successor=successor))
