"""What the published detectors share: a prediction for each binned trace, then the grouping."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import ClassVar

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.gpu.pieces import halves, in_fitting_pieces
from isoflow.core.tables import TableFormat
from isoflow.core.threads import Workers
from isoflow.detectors.detections import BINNED_TRACES, DetectionMetadata
from isoflow.detectors.published.binned_traces import BinnedTraces, predictions_of
from isoflow.detectors.published.sequences import Sequences, link_isotopes
from isoflow.peptides.masses import MAX_CHARGE
from isoflow.spectra.maps.tiling import STRIP_PEAKS, MapRange, Tile

# Torch rounds by the shape of a batch. Networks therefore always get the same blocks of the m/z
# axis, wherever a tile ends, and the tiling cannot change a digit. A card takes many at once.
BLOCK_MZ = 8
CONTEXT_MZ = 3.5  # the most that any network looks beyond its block
LINKING_MZ = 0.5  # room for the outermost traces to link as in the run
HALO = BLOCK_MZ + CONTEXT_MZ + LINKING_MZ
CARD_STRIP_PEAKS, CARD_BLOCKS = 400_000, 16
MIN_CHARGE_PROBABILITY = 0.15
MIN_CHARGE_IN_CONTEXT = 0.05  # lenient, for a grouping that is told how probable the charge is


class TraceDetector(ABC):
    detections: ClassVar[TableFormat[DetectionMetadata]] = BINNED_TRACES
    halo: ClassVar[float] = HALO
    n_outputs: ClassVar[int] = MAX_CHARGE + 1  # by default, noise and each charge

    @property
    def is_on_card(self) -> bool:
        """Whether its first network is."""
        return False

    @property
    def strip_peaks(self) -> int:
        return CARD_STRIP_PEAKS if self.is_on_card else STRIP_PEAKS

    @abstractmethod
    def predict_block(self, tile: Tile, traces: BinnedTraces, low: int, high: int) -> FloatArray:
        """`n_outputs` values for each trace. Only those from `low` to `high` m/z are used."""

    @abstractmethod
    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        """The feature table, from all traces of the run."""

    def detect(self, tile: Tile) -> pa.Table:
        traces = BinnedTraces.of(tile)
        inside = traces.within(tile.low, tile.high)
        return traces.select(inside).to_table(self.predict_tile(tile, traces)[inside])

    def group(self, run: MapRange, detections: Iterable[pa.Table], workers: Workers) -> pa.Table:
        table = pa.concat_tables(detections)
        traces, predictions = BinnedTraces.from_table(table), predictions_of(table, self.n_outputs)
        whole = run.cut((run.low, run.high), 0)
        return self.find_features(whole, traces, predictions, workers.threads)

    def predict_tile(self, tile: Tile, traces: BinnedTraces) -> FloatArray:
        """Each trace's predictions, which are 0 outside the blocks that the tile's range meets."""
        predictions = np.zeros((len(traces.mz), self.n_outputs), np.float32)

        def predict(blocks: Sequence[int]) -> None:
            low, high = BLOCK_MZ * blocks[0], BLOCK_MZ * (blocks[-1] + 1)
            near, rows = (
                traces.within(low - CONTEXT_MZ, high + CONTEXT_MZ),
                traces.within(low, high),
            )
            predicted = self.predict_block(tile, traces.select(near), low, high)
            predictions[rows] = predicted[rows - near[0]]

        met = (
            np.unique(traces.mz[traces.within(tile.low, tile.high)] // BLOCK_MZ)
            .astype(int)
            .tolist()
        )
        step = CARD_BLOCKS if self.is_on_card else 1
        for _, blocks in groupby(met, lambda block: (block - met[0]) // step):
            in_fitting_pieces(predict, list(blocks), halves)
        return predictions


def link_by_charge(
    run: Tile, traces: BinnedTraces, predictions: FloatArray, has_context: bool = False
) -> Sequences:
    """The sequences in which each trace takes part at all charges that are probable enough."""
    least = MIN_CHARGE_IN_CONTEXT if has_context else MIN_CHARGE_PROBABILITY
    sequences = link_isotopes(traces, run.statistics, predictions[:, 1:] >= least)
    return sequences._replace(probability=predictions[sequences.trace, sequences.charge])
