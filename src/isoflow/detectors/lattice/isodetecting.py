"""IsoDetecting: which mass traces are isotopes of which charge."""

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.columns import to_arrow
from isoflow.detectors.detections import DETECTIONS
from isoflow.detectors.lattice.classifier import Classifier
from isoflow.detectors.lattice.patches import patch_size
from isoflow.detectors.lattice.seeds import HEAVY_MASS, propose_seeds
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.nn.perceptron import softmax
from isoflow.spectra.maps.tiling import Tile

# Fractional slots are empty for the right charge, and filled if the charge is twice or thrice it.
SLOTS = np.array([-1, 0, 1, 2, 1 / 3, 1 / 2])
CLASSES = ("not this charge", "monoisotope", "second isotope", "later isotope")
LAYER_WIDTHS = (patch_size(SLOTS), 48, 32, len(CLASSES))
HALO = 2.5  # the farthest slot at charge 1, and room for mass traces there to link as in the run
MIN_PROBABILITY = 0.2


def detect_isotopes(tile: Tile, arrays: TileArrays, classify: Classifier) -> pa.Table:
    """The likely seeds in the tile's own range, in m/z order. `arrays` must cover the tile."""
    seeds, trace = propose_seeds(tile, arrays.spacing)
    logits = classify(arrays, seeds, SLOTS, np.empty((len(trace), 0), np.float32))
    p_none, p_mono, p_second, p_later = softmax(logits).T
    columns = seeds._asdict() | {
        "p_mono": p_mono,
        "p_second": p_second,
        "p_later": p_later,
        "p_rival": _best_other_charge(trace, 1 - p_none),
    }
    # In a light ion a later isotope is never the highest, so its feature has a better anchor.
    is_heavy = seeds.mz * seeds.charge >= HEAVY_MASS
    kept = np.flatnonzero(p_mono + p_second + is_heavy * p_later >= MIN_PROBABILITY)
    return DETECTIONS.build({name: to_arrow(column[kept]) for name, column in columns.items()})


def _best_other_charge(trace: IntArray, probability: FloatArray) -> FloatArray:
    """For each seed, the highest probability of another charge; a trace's seeds are adjacent."""
    best = np.zeros_like(probability)
    distance = 1
    while (is_same := trace[distance:] == trace[:-distance]).any():
        np.maximum(best[distance:], probability[:-distance] * is_same, out=best[distance:])
        np.maximum(best[:-distance], probability[distance:] * is_same, out=best[:-distance])
        distance += 1
    return best
