"""IsoGrouping: from detected isotopes to features.

Each detection anchors one reading of the chain of isotopes around it. The network says which
isotope of its feature the anchor is, which fixes where the feature starts, and what share of
each slot's signal belongs to that feature, which fixes where it ends and splits overlaps.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa

from isoflow.arrays import FloatArray
from isoflow.detectors.lattice.envelopes import REACH, Readings, settle_envelopes
from isoflow.detectors.lattice.patches import Scene, gather_patches, patch_size
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.perceptron import BATCH_ROWS, Network, sigmoid, softmax
from isoflow.detectors.table import feature_table
from isoflow.spectra.tiling import Tile
from isoflow.tables import to_numpy

ISOTOPE_SLOTS = np.arange(-REACH, REACH + 1.0)
SLOTS = np.concatenate([ISOTOPE_SLOTS, [-1 / 2, -1 / 3, 1 / 3, 1 / 2, 2 / 3, 3 / 2]])
VERDICTS = ("p_mono", "p_second", "p_later", "p_rival")
# No feature; the anchor is isotope 0, 1, ... REACH; it is a later one than the patch can show.
N_CLASSES = REACH + 3
LAYER_WIDTHS = (patch_size(SLOTS) + len(VERDICTS), 192, 96, 96, N_CLASSES + len(ISOTOPE_SLOTS))
MIN_PROBABILITY = 0.2


def group_isotopes(run: Tile, detections: pa.Table, network: Network, threads: int) -> pa.Table:
    scene = Scene.of(run)
    anchors, verdicts = unpack_detections(detections)
    logits = np.empty((len(verdicts), LAYER_WIDTHS[-1]), np.float32)

    def judge(start: int) -> None:
        batch = slice(start, start + BATCH_ROWS)
        logits[batch] = network(gather_chains(scene, anchors.select(batch), verdicts[batch]))

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(judge, range(0, len(logits), BATCH_ROWS)))
    isotope_odds = softmax(logits[:, :N_CLASSES])[:, 1:-1]
    probability = isotope_odds.max(axis=1)
    order = np.argsort(-(probability**3) * anchors.height, kind="stable")
    order = order[probability[order] >= MIN_PROBABILITY]
    readings = Readings(
        isotope_odds.argmax(axis=1)[order], probability[order], sigmoid(logits[order, N_CLASSES:])
    )
    envelopes = settle_envelopes(scene, anchors.select(order), readings, run.peaks.scan_durations())
    return feature_table(envelopes, run.peaks.rt)


def unpack_detections(detections: pa.Table) -> tuple[Seeds, FloatArray]:
    """The anchors and IsoDetecting's verdicts on them, in an order that no tiling changes."""
    seeds = Seeds._make(to_numpy(detections[name]) for name in Seeds._fields)
    verdicts = np.column_stack([to_numpy(detections[name]) for name in VERDICTS])
    order = np.lexsort((seeds.charge, seeds.apex, seeds.mz))
    return seeds.select(order), verdicts[order]


def gather_chains(scene: Scene, anchors: Seeds, verdicts: FloatArray) -> FloatArray:
    patches = gather_patches(scene, anchors, SLOTS, spare=len(VERDICTS))
    patches[:, -len(VERDICTS) :] = verdicts
    return patches
