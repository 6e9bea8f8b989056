"""The encoder's input: the spectrum beside copies of it that are shifted by each residue.

Only the highest peaks get a row, since at any other m/z a copy would meet next to nothing.
"""

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.compiled import compiled
from isoflow.denovo.sequencer.peaks import MOST_PEAKS, NONE, best_peak, usual_error
from isoflow.denovo.sequencer.query import Query
from isoflow.peptides.masses import LETTERS, PROTON

POSITIONS = 48
N_LETTERS = len(LETTERS)
ENCODER_WIDTH = 32


@compiled
def shifted_copies(query: Query) -> FloatArray:
    """A row for each of the highest peaks: what lies a residue above it, and at its complement."""
    peaks = query.peaks
    rows = np.zeros((POSITIONS, ENCODER_WIDTH), np.float32)
    highest = np.argsort(peaks.is_isotope - peaks.log_intensity, kind="mergesort")[:POSITIONS]
    for number, peak in enumerate(highest):
        mz, row = peaks.mz[peak], rows[number]
        for copy in range(N_LETTERS + 1):
            is_complement = copy == N_LETTERS
            shifted = query.mass + 2 * PROTON - mz if is_complement else mz + query.residues[copy]
            match = best_peak(peaks, shifted, usual_error(shifted) / 2)
            row[copy] = 0 if match == NONE else peaks.log_intensity[match]
        context = row[N_LETTERS + 1 :]
        context[0], context[1] = peaks.log_intensity[peak], peaks.rank_score[peak]
        context[2], context[3], context[4] = mz / 1000, mz / query.mass, query.mass / 2000
        context[5], context[6] = np.sqrt(len(peaks.mz) / MOST_PEAKS), peaks.is_isotope.mean() * 3
        context[7] = query.mass - query.end > 1  # an N-terminal label changes how peptides break
        context[7 + min(query.charge, 4)] = 1
    return rows
