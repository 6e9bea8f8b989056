"""Running the U-Net over a map, and turning its masks into features."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.detectors.published.binned_traces import BinnedTraces, row_scans
from isoflow.detectors.published.images import View, draw_brightness
from isoflow.detectors.published.isotope_groups import Groups
from isoflow.detectors.published.sequences import Sequences, link_isotopes
from isoflow.detectors.published.trace_detector import BLOCK_MZ, TraceDetector
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.detectors.published.unet.networks import HEADS, PIXEL_MZ, Networks
from isoflow.nn.perceptron import sigmoid
from isoflow.nn.torch_networks import predict
from isoflow.spectra.maps.tiling import Tile

BLOCK_COLUMNS = 320
ROWS_AT_ONCE = 320
MARGIN_ROWS, MARGIN_COLUMNS = 16, 80
MIN_APEX_PROBABILITY = 0.3
MIN_HULL_PROBABILITY = 0.2
MIN_SHAPE = 0.7  # the cosine between a group's areas and the averagine envelope


@dataclass(frozen=True)
class UNetDetector(TraceDetector):
    network: Networks
    n_outputs = 3  # the probability of an apex, and the first and last row of the hull

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: float) -> FloatArray:
        n_rows = -(-len(tile.peaks.rt) // row_scans(tile.statistics))
        view = View(low, PIXEL_MZ, BLOCK_COLUMNS, 0, n_rows)
        points = traces.points(low, low + BLOCK_MZ)
        row, column = view.position(traces, points)
        masks = np.zeros((len(row), len(HEADS)), np.float32)
        for top in (ROWS_AT_ONCE * np.unique(row // ROWS_AT_ONCE)).tolist():
            part = view._replace(row=top, rows=min(ROWS_AT_ONCE, view.rows - top))
            logits = self._segment(traces, part)
            inside = np.flatnonzero((row >= top) & (row < top + ROWS_AT_ONCE))
            masks[inside] = sigmoid(logits[row[inside] - top, column[inside]])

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
        groups = best_charges(sequences, predictions[:, 0] >= MIN_APEX_PROBABILITY)
        apex, first, last = predictions[sequences.trace[groups.start]].T
        stride = row_scans(run.statistics)
        hull = first.astype(int) * stride, (last.astype(int) + 1) * stride - 1
        return table_of_groups(run, sequences, groups, apex, hull)


def best_charges(sequences: Sequences, is_mono: BoolArray) -> Groups:
    """For each monoisotopic trace, its group at the charge that best fits a peptide's envelope."""
    linked = sequences.linked()
    groups = Groups.at(sequences, linked[is_mono[sequences.trace[linked]]])
    shape = groups.shape(sequences)
    # Every second isotope of charge 2z also fits charge z, but makes a shorter sequence.
    score = shape**4 * groups.coelution(sequences) ** 2 * np.sqrt(groups.length)
    order = np.argsort(-score, kind="stable")
    order = order[shape[order] >= MIN_SHAPE]
    _, best = np.unique(sequences.trace[groups.start[order]], return_index=True)
    return groups.select(order[best])
