"""IsoGrouping: from detected isotopes to features.

Each detection anchors one envelope hypothesis. The network predicts which isotope the anchor is,
which fixes the monoisotope, and what share of each slot's signal belongs to the same ion, which
fixes where the envelope ends and splits overlaps.
"""

import math

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, falling_order
from isoflow.core.compiled import compiled_in_place
from isoflow.detectors.feature_table import Envelopes
from isoflow.detectors.lattice.anchors import PREDICTIONS, Anchors, Hypotheses
from isoflow.detectors.lattice.patches import classify, patch_size
from isoflow.detectors.lattice.signal_assignment import MAX_SLOT, N_SLOTS, SignalAssignment
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.nn.perceptron import CompiledPerceptron, softmax_in_place

ISOTOPE_SLOTS = np.arange(-MAX_SLOT, MAX_SLOT + 1.0)
SLOTS = np.concatenate([ISOTOPE_SLOTS, [-1 / 2, 1 / 3, 1 / 2, 3 / 2]])
# No feature; the anchor is isotope 0, 1, ... MAX_SLOT; it is a later one than the patch can show.
N_CLASSES = MAX_SLOT + 3
N_INPUTS = patch_size(SLOTS) + len(PREDICTIONS)
LAYER_WIDTHS = (N_INPUTS, 160, 96, 96, N_CLASSES + N_SLOTS)
HALO = MAX_SLOT + 0.5  # the farthest slot at charge 1
MIN_PROBABILITY = 0.25
ROUNDS = 8


def predict_envelopes(
    arrays: TileArrays, anchors: Anchors, network: CompiledPerceptron
) -> Hypotheses:
    """The hypotheses that are probable enough, on the network's processor."""
    processor, count = network.processor, len(anchors.predictions)
    outputs = classify(network, arrays, anchors.seeds, SLOTS, anchors.predictions)
    processor.run(softmax_in_place, count, outputs, N_CLASSES)
    columns = (processor.empty(count, kind) for kind in (np.int64, np.int8, np.float32))
    found = Hypotheses._make([*columns, processor.empty((count, N_SLOTS), np.float32)])
    is_probable = processor.empty(count, bool)
    processor.run(_read_outputs, count, outputs, found, is_probable)
    return found.select(processor.flatnonzero(is_probable), processor)


def group_isotopes(
    arrays: TileArrays, table: pa.Table, network: CompiledPerceptron, assignment: SignalAssignment
) -> Envelopes:
    """Assign signal greedily, to hypotheses ranked by probability cubed times the anchor's height.

    A card has made all hypotheses already. The CPU spares itself many, since none ranks above its
    anchor's height: it takes the anchors in rounds from the highest down, and those whose signal is
    assigned by their turn never go through the network.
    """
    anchors = Anchors.of(table)
    seeds = anchors.seeds
    if made := Hypotheses.of(table):
        return assignment.assign(arrays, seeds, _ranked(made, seeds.height, 0)[0])
    ceiling, found, waiting = np.inf, [], list[Hypotheses]()
    for floor in _round_floors(seeds.height):
        rows = np.flatnonzero((seeds.height >= floor) & (seeds.height < ceiling))
        rows = rows[assignment.are_unassigned(arrays, seeds, rows)]
        made = predict_envelopes(arrays, anchors.select(rows), network)
        pending = Hypotheses.join([*waiting, made._replace(anchor=rows[made.anchor])])
        due, later = _ranked(pending, seeds.height, floor)
        found.append(assignment.assign(arrays, seeds, due))
        ceiling, waiting = floor, [later]
    return Envelopes.join(found)


def _ranked(pending: Hypotheses, height: FloatArray, floor: float) -> tuple[Hypotheses, Hypotheses]:
    """Those that rank at `floor` or above, from the highest down, and the others."""
    rank = pending.probability**3 * height[pending.anchor]
    due = np.flatnonzero(rank >= floor)
    due = due[falling_order(rank[due])]
    return pending.select(due), pending.select(np.flatnonzero(rank < floor))


def _round_floors(height: FloatArray) -> list[float]:
    sample = np.sort(height[:: 1 + len(height) // 10_000])
    return [*sample[:: -(1 + len(sample) // ROUNDS)][1:], 0.0]


@compiled_in_place
def _read_outputs(
    start: int, stop: int, outputs: FloatArray, out: Hypotheses, is_probable: BoolArray
) -> None:
    for row in range(max(start, 0), stop):
        isotope = 0
        for other in range(1, MAX_SLOT + 1):
            isotope = other if outputs[row, 1 + other] > outputs[row, 1 + isotope] else isotope
        out.anchor[row], out.isotope[row] = row, isotope
        out.probability[row] = outputs[row, 1 + isotope]
        is_probable[row] = out.probability[row] >= MIN_PROBABILITY
        for slot in range(N_SLOTS if is_probable[row] else 0):
            odds = math.exp(-outputs[row, N_CLASSES + slot])
            out.shares[row, slot] = np.float32(1) / (np.float32(1) + odds)
