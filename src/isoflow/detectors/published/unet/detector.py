"""Running the U-Net over a map, and turning its masks into features."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.detectors.published.binned_traces import BinnedTraces, row_count, row_scans
from isoflow.detectors.published.images import View, draw_brightness
from isoflow.detectors.published.sequences import link_isotopes
from isoflow.detectors.published.trace_detector import BLOCK_MZ, TraceDetector
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.detectors.published.unet.charge import best_charges
from isoflow.detectors.published.unet.networks import HEADS, PIXEL_MZ, Networks
from isoflow.nn.perceptron import sigmoid
from isoflow.nn.torch_networks import predict
from isoflow.spectra.maps.tiling import Tile

BLOCK_COLUMNS = 320
ROWS_AT_ONCE = 320
MARGIN_ROWS, MARGIN_COLUMNS = 16, 80
MIN_APEX_PROBABILITY = 0.3
MIN_HULL_PROBABILITY = 0.2


@dataclass(frozen=True)
class UNetDetector(TraceDetector):
    network: Networks
    n_outputs = 3  # the probability of an apex, and the first and last row of the hull

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: float) -> FloatArray:
        view = View(low, PIXEL_MZ, BLOCK_COLUMNS, 0, row_count(tile))
        points = traces.points(low, low + BLOCK_MZ)
        row, column = view.position(traces, points)
        masks = np.zeros((len(row), len(HEADS)), np.float32)
        for top in (ROWS_AT_ONCE * np.unique(row // ROWS_AT_ONCE)).tolist():
            part = view._replace(row=top, rows=min(ROWS_AT_ONCE, view.rows - top))
            logits = self._segment(traces, part)
            own = np.flatnonzero((row >= top) & (row < top + ROWS_AT_ONCE))
            masks[own] = sigmoid(logits[row[own] - top, column[own]])

        apex = np.zeros(len(traces.mz))
        np.maximum.at(apex, points.trace, masks[:, 0])
        first, last = traces.apex_row.copy(), traces.apex_row.copy()
        in_hull = masks[:, 1] >= MIN_HULL_PROBABILITY
        np.minimum.at(first, points.trace[in_hull], points.row[in_hull])
        np.maximum.at(last, points.trace[in_hull], points.row[in_hull])
        return np.column_stack([apex, first, last])

    def _segment(self, traces: BinnedTraces, view: View) -> FloatArray:
        whole_steps = view._replace(rows=-(-view.rows // self.network.step) * self.network.step)
        image = draw_brightness(traces, whole_steps.padded(MARGIN_ROWS, MARGIN_COLUMNS))
        return predict(self.network, image[None])[0, MARGIN_ROWS:, MARGIN_COLUMNS:]

    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        sequences = link_isotopes(traces, run.statistics)
        groups = best_charges(traces, sequences, predictions[:, 0] >= MIN_APEX_PROBABILITY)
        apex, first, last = predictions[sequences.trace[groups.start]].T
        stride = row_scans(run.statistics)
        hull = first.astype(int) * stride, (last.astype(int) + 1) * stride - 1
        return table_of_groups(run, traces, sequences, groups, apex, hull)
