"""Running PointIso's two steps."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import special

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, pairs_within
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.pointiso.isogrouping import round_inputs
from isoflow.detectors.published.pointiso.networks import NetworkPair, Networks
from isoflow.detectors.published.pointiso.windows import (
    BATCH_POINTS,
    CARD_BATCH_POINTS,
    REGION_MZ,
    cut_windows,
)
from isoflow.detectors.published.rounds import decode_groups, decode_overlapping, predict_rounds
from isoflow.detectors.published.trace_detector import TraceDetector, link_by_charge
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.nn.perceptron import softmax
from isoflow.nn.torch_networks import is_on_card, predict
from isoflow.spectra.maps.tiling import Tile

# PointIso calls the instrument's artefacts that lie this close to a feature secondary signals.
SECONDARY_MZ = 0.005
SECONDARY_MINUTES = 0.1


@dataclass(frozen=True)
class PointIso(TraceDetector):
    networks: Networks

    @property
    def is_on_card(self) -> bool:
        return is_on_card(self.networks)

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: int, high: int) -> FloatArray:
        pair = self._pair_for(tile)
        points = traces.points(low - REGION_MZ, high + REGION_MZ)
        windows = cut_windows(traces, points, pair.shape, low, high)
        probabilities = np.zeros((len(points.row), self.n_outputs), np.float32)
        for batch in windows.batches(CARD_BATCH_POINTS if self.is_on_card else BATCH_POINTS):
            window, regions, point = windows.padded(batch)
            probabilities[point] = softmax(predict(pair.isodetecting, window, regions))
        return traces.vote(points, probabilities)

    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        network = self._pair_for(run).isogrouping
        sequences = link_by_charge(run, traces, predictions, has_context=bool(network.context))

        def classify(starts: IntArray) -> FloatArray:
            logits = predict(network, *round_inputs(sequences, starts))
            return np.asarray(special.softmax(logits, axis=1))

        probabilities = predict_rounds(
            sequences, classify, threads, self.is_on_card, network.outputs
        )
        if network.context:
            probabilities, further = probabilities[..., 0], probabilities[..., 1]
            groups = decode_overlapping(sequences, probabilities, further)
        else:
            groups = decode_groups(sequences, probabilities)
        mono, charge = sequences.trace[groups.start], sequences.charge[groups.start]
        is_secondary = are_secondary(run, traces, mono, charge, probabilities[groups.start])
        groups = groups.select(~is_secondary)
        return table_of_groups(run, sequences, groups, 1 - probabilities[groups.start, 0])

    def _pair_for(self, tile: Tile) -> NetworkPair:
        return self.networks.mobile if tile.peaks.has_mobility else self.networks.flat


def are_secondary(
    run: Tile, traces: BinnedTraces, mono: IntArray, charge: IntArray, probabilities: FloatArray
) -> BoolArray:
    """Whether each feature lies on a higher one with its charge and its ranking of classes."""
    one, other = pairs_within(traces.mz[mono], traces.mz[mono], SECONDARY_MZ)
    rt, mobility = run.peaks.rt[traces.apex[mono]], traces.mobility[mono]
    is_near = (abs(rt[one] - rt[other]) <= SECONDARY_MINUTES) & (charge[one] == charge[other])
    is_near &= abs(mobility[one] - mobility[other]) <= run.statistics.mobility_reach
    one, other = one[is_near], other[is_near]
    ranking, height = np.argsort(probabilities, axis=1), traces.height[mono]
    is_copy = (ranking[one] == ranking[other]).all(axis=1) & (height[other] < height[one])
    return np.isin(np.arange(len(mono)), other[is_copy])
