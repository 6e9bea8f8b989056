"""The default detector. Its networks see the points where each charge's isotopes would lie.

IsoDetecting takes a tile, and gives the mass traces that are isotopes, with their charges.
IsoGrouping takes those of the whole run, and gives the feature table with target-decoy q-values.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.tables import TableFormat
from isoflow.core.threads import Workers
from isoflow.detectors.detections import DETECTIONS, DetectionMetadata
from isoflow.detectors.high_charges import without_high_charges
from isoflow.detectors.lattice import isodetecting
from isoflow.detectors.lattice.decoys import DECOY_STEP, sampled_mz_range, sampled_share
from isoflow.detectors.lattice.isogrouping import Anchors, detections_around, group_isotopes
from isoflow.detectors.lattice.networks import NetworkPair, check_shapes
from isoflow.detectors.lattice.ordered_features import join_strips, strip_table
from isoflow.detectors.lattice.signal_assignment import MAX_SLOT, SignalAssignment
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.detectors.satellites import without_satellites
from isoflow.nn.weights import Weights
from isoflow.spectra.maps.strips import MzRange
from isoflow.spectra.maps.tiling import MapRange, Tile

NAME = "lattice"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")
GROUPING_STRIP_PEAKS = 200_000
STRIP_MARGIN = 3.1  # m/z beyond a strip in which anchors compete for its signal
MIN_STRIP_WIDTH = 12.0  # or most of a long run's work would be in the margins


@dataclass(frozen=True)
class Lattice:
    flat: NetworkPair
    mobile: NetworkPair
    halo: float = isodetecting.HALO
    detections: TableFormat[DetectionMetadata] = DETECTIONS

    @classmethod
    def of(cls, weights: Weights, device: str) -> "Lattice":
        return cls(NetworkPair.of(weights, False, device), NetworkPair.of(weights, True, device))

    def detect(self, tile: Tile) -> pa.Table:
        network = self._pair_for(tile).detecting
        return isodetecting.detect_isotopes(tile, TileArrays.of(tile), network)

    def group(self, run: MapRange, detections: Iterable[pa.Table], workers: Workers) -> pa.Table:
        """The feature table. Its strips depend on the map alone, not on tiles or threads."""
        share = sampled_share(run.peaks)
        mz_ranges = run.mz_ranges(GROUPING_STRIP_PEAKS, MIN_STRIP_WIDTH)
        competing = detections_around(mz_ranges, STRIP_MARGIN, detections)
        jobs = zip(mz_ranges, competing, strict=True)
        strips = workers.stream(lambda job: self._group_strip(run, share, *job), jobs)
        return join_strips(mz_ranges, strips, share)

    def _group_strip(
        self, run: MapRange, decoy_share: float, mz_range: MzRange, competing: pa.Table
    ) -> tuple[pa.Table, FloatArray]:
        """The features that are anchored in `mz_range`, and the probabilities of its decoys."""
        strip = run.cut(mz_range, STRIP_MARGIN + MAX_SLOT + 0.5)
        arrays, (detecting, grouping) = TileArrays.of(strip), self._pair_for(strip)
        assignment = SignalAssignment.empty(arrays, run.peaks.scan_durations())
        found = group_isotopes(arrays, Anchors.of(competing), grouping, assignment)

        # Decoys come second, so that like false features they have only unexplained signal.
        sample = strip.cut(sampled_mz_range(strip, decoy_share), self.halo)
        arrays = arrays.with_step(DECOY_STEP)
        decoy_anchors = Anchors.of(isodetecting.detect_isotopes(sample, arrays, detecting))
        decoys = group_isotopes(arrays, decoy_anchors, grouping, assignment)
        del arrays, assignment
        found = without_satellites(without_high_charges(found, strip), strip)
        is_inside = (found.anchor_mz >= strip.low) & (found.anchor_mz < strip.high)
        return strip_table(run, found.select(np.flatnonzero(is_inside))), decoys.probability

    def _pair_for(self, tile: Tile) -> NetworkPair:
        return self.mobile if tile.peaks.has_mobility else self.flat


def read_weights(path: Path | None) -> Weights:
    """The weights in `path`, or the shipped ones, checked against the networks' shapes."""
    weights = Weights.read(path or SHIPPED_WEIGHTS, NAME, WEIGHTS_VERSION)
    check_shapes(weights, path or SHIPPED_WEIGHTS)
    return weights


def load(weights: Path | None, device: str) -> Lattice:
    return Lattice.of(read_weights(weights), device)
