"""The default detector. Its networks see the points where each charge's isotopes would lie.

IsoDetecting takes a tile, and gives the mass traces that are isotopes, with their charges.
IsoGrouping takes those of the whole run, and gives the feature table with target-decoy q-values.

A tile stays on a card until both networks have seen it. What is left for the host is to assign the
signal, which goes one feature at a time.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.gpu.pieces import in_fitting_pieces
from isoflow.core.processor import CPU, Processor
from isoflow.core.tables import TableFormat
from isoflow.core.threads import Workers
from isoflow.detectors.detections import ANCHORS, DetectionMetadata
from isoflow.detectors.high_charges import without_high_charges
from isoflow.detectors.lattice import isodetecting, isogrouping
from isoflow.detectors.lattice.anchors import Hypotheses, anchors_around
from isoflow.detectors.lattice.decoys import DECOY_STEP, DecoySample
from isoflow.detectors.lattice.networks import NetworkPair, check_shapes
from isoflow.detectors.lattice.ordered_features import join_strips, strip_table
from isoflow.detectors.lattice.signal_assignment import SignalAssignment
from isoflow.detectors.lattice.tile_arrays import TileArrays, TracedTile
from isoflow.detectors.satellites import without_satellites
from isoflow.nn.device import processor_of
from isoflow.nn.weights import Weights
from isoflow.spectra.maps.strips import MzRange
from isoflow.spectra.maps.tiling import STRIP_PEAKS, MapRange, Tile

NAME = "lattice"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")
CARD_STRIP_PEAKS = 2_000_000
GROUPING_STRIP_PEAKS = 300_000
STRIP_MARGIN = 3.1  # m/z beyond a strip in which anchors compete for its signal
MIN_STRIP_WIDTH = 24.0  # or most of a long run's work would be in the margins


@dataclass(frozen=True)
class Lattice:
    flat: NetworkPair
    mobile: NetworkPair
    processor: Processor
    detections: TableFormat[DetectionMetadata] = ANCHORS

    @classmethod
    def of(cls, weights: Weights, processor: Processor = CPU) -> "Lattice":
        flat, mobile = (NetworkPair.of(weights, flag, processor) for flag in (False, True))
        return cls(flat, mobile, processor)

    @property
    def halo(self) -> float:
        return isogrouping.HALO if self.processor.is_card else isodetecting.HALO

    @property
    def strip_peaks(self) -> int:
        return CARD_STRIP_PEAKS if self.processor.is_card else STRIP_PEAKS

    def detect(self, tile: Tile) -> pa.Table:
        halves = partial(Tile.halves, halo=self.halo)
        pieces = self.processor.in_turn(lambda: in_fitting_pieces(self._detect, tile, halves))
        return pa.concat_tables(table for kind in zip(*pieces, strict=True) for table in kind)

    def _detect(self, tile: Tile) -> tuple[pa.Table, pa.Table]:
        traced = TracedTile.of(tile, self.processor)
        as_decoys = traced._replace(arrays=traced.arrays.with_step(DECOY_STEP))
        sampled = DecoySample.of(tile.whole_map).within(tile.low, tile.high)
        return self._anchors(traced, None), self._anchors(as_decoys, sampled)

    def _anchors(self, traced: TracedTile, sampled: FloatArray | None) -> pa.Table:
        """The targets of a tile, or its decoys in the `sampled` ranges of m/z."""
        (detecting, grouping), card = self._pair_for(traced.tile), self.processor
        anchors = isodetecting.detect_isotopes(traced, detecting, sampled)
        if not card.is_card:
            return anchors.to_table(is_decoy=sampled is not None)
        hypotheses = Hypotheses.unknown(len(anchors.predictions), card)
        isogrouping.predict_envelopes(traced.arrays, anchors, grouping, hypotheses)
        rows = card.flatnonzero(hypotheses.probability)
        table = card.get(anchors.select(rows, card)).to_table(is_decoy=sampled is not None)
        return card.get(hypotheses.select(rows, card)).added_to(table)

    def group(self, run: MapRange, detections: Iterable[pa.Table], workers: Workers) -> pa.Table:
        """The feature table. Its strips depend on the map alone, not on tiles or threads."""
        mz_ranges = run.mz_ranges(GROUPING_STRIP_PEAKS, MIN_STRIP_WIDTH)
        jobs = zip(mz_ranges, anchors_around(mz_ranges, STRIP_MARGIN, detections), strict=True)
        strips = workers.stream(lambda job: self._group_strip(run, job[0], *job[1]), jobs)
        return join_strips(mz_ranges, strips, DecoySample.of(run.peaks).share)

    def _group_strip(
        self, run: MapRange, mz_range: MzRange, targets: pa.Table, decoys: pa.Table
    ) -> tuple[pa.Table, FloatArray]:
        """The features that are anchored in `mz_range`, and the probabilities of its decoys."""
        strip = run.cut(mz_range, STRIP_MARGIN + isogrouping.HALO)
        arrays, network = TileArrays.of(strip), self._pair_for(strip).grouping.on_cpu
        assignment = SignalAssignment.empty(arrays, run.peaks.scan_durations())
        found = isogrouping.group_isotopes(arrays, targets, network, assignment)
        # Decoys come second, so that like false features they have only unexplained signal.
        false = isogrouping.group_isotopes(
            arrays.with_step(DECOY_STEP), decoys, network, assignment
        )
        del arrays, assignment
        # Those in the margins matter only to satellites. By m/z, neighbours share the cache.
        rows = np.flatnonzero(strip.holds(found.anchor_mz) | strip.peaks.has_mobility)
        found = found.select(rows[np.argsort(found.mz[rows], kind="stable")])
        found = without_satellites(without_high_charges(found, strip), strip)
        own = found.select(np.flatnonzero(strip.holds(found.anchor_mz)))
        return strip_table(run, own), false.probability[strip.holds(false.anchor_mz)]

    def _pair_for(self, tile: Tile) -> NetworkPair:
        return self.mobile if tile.peaks.has_mobility else self.flat


def read_weights(path: Path | None) -> Weights:
    """The weights in `path`, or the shipped ones, checked against the networks' shapes."""
    weights = Weights.read(path or SHIPPED_WEIGHTS, NAME, WEIGHTS_VERSION)
    check_shapes(weights, path or SHIPPED_WEIGHTS)
    return weights


def load(weights: Path | None, device: str) -> Lattice:
    return Lattice.of(read_weights(weights), processor_of(device))
