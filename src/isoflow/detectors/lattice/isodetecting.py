"""IsoDetecting: which mass traces are isotopes of which charge."""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled_in_place
from isoflow.detectors.lattice.anchors import PREDICTIONS, Anchors
from isoflow.detectors.lattice.charges import HEAVY_MASS
from isoflow.detectors.lattice.patches import classify, patch_size
from isoflow.detectors.lattice.seeds import Seeds, propose_seeds
from isoflow.detectors.lattice.tile_arrays import TracedTile
from isoflow.nn.perceptron import CompiledPerceptron, softmax_in_place

# Fractional slots are empty for the right charge, and filled if the charge is twice or thrice it.
SLOTS = np.array([-1, 0, 1, 2, 1 / 3, 1 / 2])
CLASSES = ("not this charge", "monoisotope", "second isotope", "later isotope")
LAYER_WIDTHS = (patch_size(SLOTS), 48, 32, len(CLASSES))
HALO = 2.5  # the farthest slot at charge 1, and room for mass traces there to link as in the run
MIN_PROBABILITY = 0.2


def detect_isotopes(
    traced: TracedTile, network: CompiledPerceptron, mz_ranges: FloatArray | None = None
) -> Anchors:
    """The likely ones among the seeds of `propose_seeds`, in m/z order and on their processor."""
    processor, (seeds, trace) = traced.processor, propose_seeds(traced, mz_ranges)
    count, outputs = len(trace), classify(network, traced.arrays, seeds, SLOTS)
    processor.run(softmax_in_place, count, outputs, len(CLASSES))
    predictions = processor.empty((count, len(PREDICTIONS)), np.float32)
    is_likely = processor.empty(count, bool)
    processor.run(_judge, count, seeds, trace, outputs, predictions, is_likely)
    return Anchors(seeds, predictions).select(processor.flatnonzero(is_likely), processor)


@compiled_in_place
def _judge(
    start: int,
    stop: int,
    seeds: Seeds,
    trace: IntArray,
    probabilities: FloatArray,
    predictions: FloatArray,
    is_likely: BoolArray,
) -> None:
    for seed in range(max(start, 0), stop):
        rival = np.float32(0)
        for direction in (-1, 1):  # a trace's seeds are adjacent
            other = seed + direction
            while 0 <= other < len(trace) and trace[other] == trace[seed]:
                rival = max(rival, np.float32(1) - probabilities[other, 0])
                other += direction
        mono, second, later = probabilities[seed, 1], probabilities[seed, 2], probabilities[seed, 3]
        for column, value in enumerate((mono, second, later, rival)):
            predictions[seed, column] = value
        # In a light ion a later isotope is never the highest, so its feature has a better anchor.
        is_heavy = seeds.mz[seed] * seeds.charge[seed] >= HEAVY_MASS
        is_likely[seed] = mono + second + is_heavy * later >= MIN_PROBABILITY
