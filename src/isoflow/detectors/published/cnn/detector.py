"""Scanning a map with the window classifier."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.cnn.networks import Networks
from isoflow.detectors.published.cnn.rules import group_by_rules
from isoflow.detectors.published.trace_detector import TraceDetector, link_by_charge
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.detectors.published.window_cnn import scan_block
from isoflow.nn.perceptron import softmax
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.tiling import Tile


@dataclass(frozen=True)
class SlidingCnn(TraceDetector):
    network: Networks
    n_outputs = MAX_CHARGE + 1

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: float) -> FloatArray:
        points, _, logits = scan_block(self.network, traces, low)
        return traces.vote(points, softmax(logits))

    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        sequences = link_by_charge(run, traces, predictions)
        groups = group_by_rules(traces, sequences)
        first_two = sequences.traces_ahead(groups.start, 2)
        probability = np.mean(predictions[first_two, sequences.charge[groups.start, None]], axis=1)
        return table_of_groups(run, traces, sequences, groups, probability)
