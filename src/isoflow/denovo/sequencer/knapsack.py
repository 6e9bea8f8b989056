"""The knapsack table, by dynamic programming: which masses a chain of residues can have."""

from functools import lru_cache

import numpy as np

from isoflow.core.arrays import IntArray
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.denovo.vocabulary import Vocabulary

STEP = 0.0005  # Da
HEAVIEST = 1200  # above this, nearly every mass that a peptide's rest can have is possible
MAX_STEPS = 30_000


@lru_cache(maxsize=16)
def knapsack_table(vocabulary: Vocabulary) -> IntArray:
    """For each mass, by how many steps it exceeds the nearest one that residues add up to."""
    return _fill(np.rint(vocabulary.masses / STEP).astype(np.int64))


@compiled_in_place
def mass_error(table: IntArray, mass: float) -> float:
    """By how many daltons `mass` exceeds the nearest sum of residues."""
    if mass < 0:
        return mass
    index = int(mass / STEP + 0.5)
    return float(table[index] * STEP) if index < len(table) else 0.0


@compiled
def _fill(residues: IntArray) -> IntArray:
    size = round(HEAVIEST / STEP)
    is_possible = np.zeros(size, np.bool_)
    is_possible[0] = True
    for residue in residues:
        for start in range(residue, size, residue):
            stop = min(start + residue, size)
            is_possible[start:stop] |= is_possible[start - residue : stop - residue]
    table = np.zeros(size, np.int16)
    for index in range(1, size):
        table[index] = 0 if is_possible[index] else min(table[index - 1] + 1, MAX_STEPS)
    above = MAX_STEPS
    for index in range(size - 1, 0, -1):
        above = 0 if is_possible[index] else min(above + 1, MAX_STEPS)
        if above < table[index]:
            table[index] = -above
    return table
