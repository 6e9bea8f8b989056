"""The default detector. Its networks see the points where each charge's isotopes would lie.

IsoDetecting takes a tile, and gives the mass traces that are isotopes, with their charges.
IsoGrouping takes those of the whole run, and gives the feature table with target-decoy q-values.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.tables import DETECTIONS, TableFormat
from isoflow.detectors.feature_table import Envelopes, run_features
from isoflow.detectors.high_charges import without_high_charges
from isoflow.detectors.lattice import isodetecting
from isoflow.detectors.lattice.decoys import DECOY_STEP, decoy_q_values, sampled_core, sampled_share
from isoflow.detectors.lattice.isogrouping import Anchors, group_isotopes
from isoflow.detectors.lattice.networks import NetworkPair, check_shapes
from isoflow.detectors.lattice.signal_assignment import MAX_SLOT, SignalAssignment
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.detectors.satellites import without_satellites
from isoflow.nn.weights import Weights
from isoflow.spectra.tiling import Tile, tile_cores

NAME = "lattice"
WEIGHTS_VERSION = 1
HALO = isodetecting.HALO
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")
GROUPING_STRIP_PEAKS = 400_000
STRIP_MARGIN = 3.1  # m/z beyond a strip in which anchors compete for its signal


@dataclass(frozen=True)
class Lattice:
    flat: NetworkPair
    mobile: NetworkPair
    halo: float = HALO
    detections: TableFormat = DETECTIONS

    @classmethod
    def of(cls, weights: Weights, device: str) -> "Lattice":
        return cls(NetworkPair.of(weights, False, device), NetworkPair.of(weights, True, device))

    def detect(self, tile: Tile) -> pa.Table:
        network = self._pair_for(tile).detecting
        return isodetecting.detect_isotopes(tile, TileArrays.of(tile), network)

    def group(self, run: Tile, detections: pa.Table, threads: int) -> pa.Table:
        """The strips depend on the map alone, so neither tiles nor threads change the result."""
        share = sampled_share(run.peaks)
        group_strip = partial(self._group_strip, run, Anchors.of(detections), share)
        with ThreadPoolExecutor(threads) as pool:
            strips = list(pool.map(group_strip, tile_cores(run.peaks, GROUPING_STRIP_PEAKS)))
        found = Envelopes.join([features for features, _ in strips])
        found = without_satellites(without_high_charges(found, run), run)
        q = decoy_q_values(found.probability, np.concatenate([d for _, d in strips]), share)
        return run_features(run, found, q)

    def _group_strip(
        self, run: Tile, anchors: Anchors, decoy_share: float, core: tuple[float, float]
    ) -> tuple[Envelopes, FloatArray]:
        """The features that are anchored in `core`, and the probabilities of its decoys."""
        low, high = core
        strip = Tile.cut(run.peaks, run.statistics, core, STRIP_MARGIN + MAX_SLOT + 0.5)
        arrays, (detecting, grouping) = TileArrays.of(strip), self._pair_for(strip)
        assignment = SignalAssignment.empty(arrays, run.peaks.scan_durations())
        competing = anchors.between(low - STRIP_MARGIN, high + STRIP_MARGIN)
        found = group_isotopes(arrays, competing, grouping, assignment)

        # Decoys come second, so that like false features they have only unexplained signal.
        sample = Tile.cut(strip.peaks, run.statistics, sampled_core(strip, decoy_share), self.halo)
        arrays = arrays.with_step(DECOY_STEP)
        decoy_anchors = Anchors.of(isodetecting.detect_isotopes(sample, arrays, detecting))
        decoys = group_isotopes(arrays, decoy_anchors, grouping, assignment)
        is_own = (found.anchor_mz >= low) & (found.anchor_mz < high)
        return found.select(np.flatnonzero(is_own)), decoys.probability

    def _pair_for(self, tile: Tile) -> NetworkPair:
        return self.mobile if tile.peaks.has_mobility else self.flat


def read_weights(path: Path | None) -> Weights:
    """The weights in `path`, or the shipped ones, checked against the networks' shapes."""
    weights = Weights.read(path or SHIPPED_WEIGHTS, NAME, WEIGHTS_VERSION)
    check_shapes(weights, path or SHIPPED_WEIGHTS)
    return weights


def load(weights: Path | None, device: str) -> Lattice:
    return Lattice.of(read_weights(weights), device)
