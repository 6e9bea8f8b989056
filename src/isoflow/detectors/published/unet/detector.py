"""Running the U-Net over a map, and turning its masks into features."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.detectors.published.binned_traces import BinnedTraces, row_scans
from isoflow.detectors.published.images import View, draw_brightness
from isoflow.detectors.published.isotope_groups import Groups
from isoflow.detectors.published.sequences import Sequences, link_isotopes
from isoflow.detectors.published.trace_detector import BLOCK_MZ, TraceDetector
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.detectors.published.unet.networks import HEADS, PIXEL_MZ, Networks
from isoflow.nn.perceptron import sigmoid
from isoflow.nn.torch_networks import is_on_card, predict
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

    @property
    def is_on_card(self) -> bool:
        return is_on_card(self.network)

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: int, high: int) -> FloatArray:
        n_rows = -(-len(tile.peaks.rt) // row_scans(tile.statistics))
        points = traces.points(low, high)
        block = (traces.mz[points.trace] // BLOCK_MZ).astype(int)
        masks = np.zeros((len(block), len(HEADS)), np.float32)
        for top in (ROWS_AT_ONCE * np.unique(points.row // ROWS_AT_ONCE)).tolist():
            inside = np.flatnonzero((points.row >= top) & (points.row < top + ROWS_AT_ONCE))
            blocks, image = np.unique(block[inside], return_inverse=True)
            view = View(0, PIXEL_MZ, BLOCK_COLUMNS, top, min(ROWS_AT_ONCE, n_rows - top))
            logits = self._segment(traces, view, BLOCK_MZ * blocks)
            offset = traces.mz[points.trace[inside]] - BLOCK_MZ * block[inside]
            column = np.rint(offset / PIXEL_MZ).astype(int)
            masks[inside] = sigmoid(logits[image, points.row[inside] - top, column])

        apex = np.zeros(len(traces.mz))
        np.maximum.at(apex, points.trace, masks[:, 0])
        first, last = traces.apex_row.copy(), traces.apex_row.copy()
        in_hull = masks[:, 1] >= MIN_HULL_PROBABILITY
        np.minimum.at(first, points.trace[in_hull], points.row[in_hull])
        np.maximum.at(last, points.trace[in_hull], points.row[in_hull])
        return np.column_stack([apex, first, last])

    def _segment(self, traces: BinnedTraces, view: View, lows: IntArray) -> FloatArray:
        """The logits of a view that is moved to each of these m/z."""
        whole_steps = view._replace(rows=-(-view.rows // self.network.step) * self.network.step)
        views = (whole_steps._replace(low=float(low)) for low in lows)
        images = [draw_brightness(traces, own.padded(MARGIN_ROWS, MARGIN_COLUMNS)) for own in views]
        return predict(self.network, np.stack(images))[:, MARGIN_ROWS:, MARGIN_COLUMNS:]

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
