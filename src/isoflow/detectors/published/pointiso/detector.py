"""Running PointIso's two steps."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import special

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.pointiso.isogrouping import MIN_CHARGE_IN_CONTEXT, round_inputs
from isoflow.detectors.published.pointiso.networks import NetworkPair, Networks
from isoflow.detectors.published.pointiso.secondary import are_secondary
from isoflow.detectors.published.pointiso.windows import REGION_MZ, cut_windows
from isoflow.detectors.published.rounds import decode_groups, decode_overlapping, predict_rounds
from isoflow.detectors.published.trace_detector import (
    BLOCK_MZ,
    MIN_CHARGE_PROBABILITY,
    TraceDetector,
    link_by_charge,
)
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.nn.perceptron import softmax
from isoflow.nn.torch_networks import predict
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.tiling import Tile


@dataclass(frozen=True)
class PointIso(TraceDetector):
    networks: Networks
    n_outputs = MAX_CHARGE + 1

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: float) -> FloatArray:
        pair, high = self._pair_for(tile), low + BLOCK_MZ
        points = traces.points(low - REGION_MZ, high + REGION_MZ)
        windows = cut_windows(traces, points, pair.shape, low, high)
        probabilities = np.zeros((len(points.row), self.n_outputs), np.float32)
        for batch in windows.batches():
            window, regions, own = windows.padded(batch)
            probabilities[own] = softmax(predict(pair.isodetecting, window, regions))
        return traces.vote(points, probabilities)

    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        network = self._pair_for(run).isogrouping
        least = MIN_CHARGE_IN_CONTEXT if network.context else MIN_CHARGE_PROBABILITY
        sequences = link_by_charge(run, traces, predictions, least)

        def classify(starts: IntArray) -> FloatArray:
            logits = predict(network, *round_inputs(traces, sequences, starts))
            return np.asarray(special.softmax(logits, axis=1))

        probabilities = predict_rounds(sequences, classify, threads, network.outputs)
        if network.context:
            probabilities, further = probabilities[..., 0], probabilities[..., 1]
            groups = decode_overlapping(sequences, probabilities, further)
        else:
            groups = decode_groups(sequences, probabilities)
        mono, charge = sequences.trace[groups.start], sequences.charge[groups.start]
        is_secondary = are_secondary(run, traces, mono, charge, probabilities[groups.start])
        groups = groups.select(~is_secondary)
        return table_of_groups(run, traces, sequences, groups, 1 - probabilities[groups.start, 0])

    def _pair_for(self, tile: Tile) -> NetworkPair:
        return self.networks.mobile if tile.peaks.has_mobility else self.networks.flat
