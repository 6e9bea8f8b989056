"""IsoGrouping: from detected isotopes to features.

Each detection anchors one envelope hypothesis. The network predicts which isotope the anchor is,
which fixes the monoisotope, and what share of each slot's signal belongs to the same ion, which
fixes where the envelope ends and splits overlaps.
"""

import math

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, falling_order
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.detectors.feature_table import Envelopes
from isoflow.detectors.lattice.anchors import (
    MAX_SLOT,
    N_SLOTS,
    PREDICTIONS,
    Anchors,
    Hypotheses,
    seeds_of,
)
from isoflow.detectors.lattice.patches import classify, patch_size
from isoflow.detectors.lattice.signal_assignment import SignalAssignment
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
    arrays: TileArrays,
    anchors: Anchors,
    network: CompiledPerceptron,
    out: Hypotheses,
    rows: IntArray | None = None,
) -> None:
    """Enter the hypotheses of all anchors, or of these rows. It runs on the network's processor."""
    processor = network.processor
    seeds, predictions = anchors if rows is None else anchors.select(rows, processor)
    outputs = classify(network, arrays, seeds, SLOTS, predictions)
    processor.run(softmax_in_place, len(outputs), outputs, N_CLASSES)
    rows = processor.empty(0, np.int64) if rows is None else rows
    processor.run(_read_outputs, len(outputs), outputs, rows, out)


def group_isotopes(
    arrays: TileArrays, table: pa.Table, network: CompiledPerceptron, assignment: SignalAssignment
) -> Envelopes:
    """Assign signal greedily, to hypotheses ranked by probability cubed times the anchor's height.

    A card has made all hypotheses already. The CPU spares itself many, since none ranks above its
    anchor's height: it takes the anchors in rounds from the highest down, and those whose signal is
    assigned by their turn never go through the network.
    """
    found, count = Envelopes.allocate(len(table), len(table) * N_SLOTS), 0
    if hypotheses := Hypotheses.of(table):
        seeds = seeds_of(table)
        due = _ranked(hypotheses, seeds.height, 0, np.inf)
        return found.head(assignment.assign(arrays, seeds, hypotheses, due, found, count))
    anchors, hypotheses, ceiling = Anchors.of(table), Hypotheses.unknown(len(table)), np.inf
    for floor in _round_floors(anchors.seeds.height):
        rows = assignment.unassigned(arrays, anchors.seeds, floor, ceiling)
        predict_envelopes(arrays, anchors, network, hypotheses, rows)
        due, ceiling = _ranked(hypotheses, anchors.seeds.height, floor, ceiling), floor
        count = assignment.assign(arrays, anchors.seeds, hypotheses, due, found, count)
    return found.head(count)


def _ranked(hypotheses: Hypotheses, height: FloatArray, floor: float, ceiling: float) -> IntArray:
    """The anchors whose hypotheses rank from `floor` to below `ceiling`, the highest first."""
    rows, rank = _ranks(hypotheses.probability, height, float(floor), float(ceiling))
    return np.asarray(rows[falling_order(rank)])


@compiled
def _ranks(
    probability: FloatArray, height: FloatArray, floor: float, ceiling: float
) -> tuple[IntArray, FloatArray]:
    rows, ranks, count = np.empty(len(height), np.int64), np.empty_like(height), 0
    for row, likely in enumerate(probability):
        rows[count], ranks[count] = row, likely * likely * likely * height[row]
        count += (likely > 0) & (floor <= ranks[count]) & (ranks[count] < ceiling)
    return rows[:count], ranks[:count]


def _round_floors(height: FloatArray) -> list[float]:
    sample = np.sort(height[:: 1 + len(height) // 10_000])
    return [*sample[:: -(1 + len(sample) // ROUNDS)][1:], 0.0]


@compiled_in_place
def _read_outputs(
    start: int, stop: int, outputs: FloatArray, rows: IntArray, out: Hypotheses
) -> None:
    for row in range(max(start, 0), stop):
        anchor, isotope = rows[row] if len(rows) else row, 0
        for other in range(1, MAX_SLOT + 1):
            isotope = other if outputs[row, 1 + other] > outputs[row, 1 + isotope] else isotope
        if outputs[row, 1 + isotope] < MIN_PROBABILITY:
            continue
        out.isotope[anchor], out.probability[anchor] = isotope, outputs[row, 1 + isotope]
        for slot in range(N_SLOTS):
            odds = math.exp(-outputs[row, N_CLASSES + slot])
            out.shares[anchor, slot] = np.float32(1) / (np.float32(1) + odds)
