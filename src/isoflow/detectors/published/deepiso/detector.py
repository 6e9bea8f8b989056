"""DeepIso's two networks, and the detector that runs them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from torch import nn

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.deepiso.isodetecting import IsoDetecting
from isoflow.detectors.published.deepiso.isogrouping import IsoGrouping, round_inputs
from isoflow.detectors.published.rounds import decode_groups, predict_rounds
from isoflow.detectors.published.trace_detector import TraceDetector, link_by_charge
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.detectors.published.window_cnn import scan_block
from isoflow.nn.perceptron import softmax
from isoflow.nn.torch_networks import is_on_card, predict
from isoflow.spectra.maps.tiling import Tile


class Networks(nn.Module):
    def __init__(self, channels: Sequence[int], dense: int) -> None:
        super().__init__()
        self.isodetecting, self.isogrouping = IsoDetecting(channels, dense), IsoGrouping()


@dataclass(frozen=True)
class DeepIso(TraceDetector):
    networks: Networks

    @property
    def is_on_card(self) -> bool:
        return is_on_card(self.networks)

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: int, high: int) -> FloatArray:
        network = self.networks.isodetecting
        points, columns, inflow = scan_block(network.windows, traces, low, high)
        return traces.vote(points, softmax(predict(network.deep_scan, inflow, points.row, columns)))

    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        sequences = link_by_charge(run, traces, predictions)

        def soft_vote(starts: IntArray) -> FloatArray:
            logits = predict(self.networks.isogrouping, *round_inputs(sequences, starts))
            return np.asarray(np.mean(list(map(softmax, logits.transpose(2, 0, 1))), axis=0))

        probabilities = predict_rounds(sequences, soft_vote, threads, self.is_on_card)
        groups = decode_groups(sequences, probabilities)
        return table_of_groups(run, sequences, groups, 1 - probabilities[groups.start, 0])
