"""The encoder's input: the spectrum beside copies of it that are shifted by each residue."""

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
    """A row for each of the highest peaks. At any other m/z, a copy would meet next to nothing."""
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
        own = row[N_LETTERS + 1 :]
        own[0], own[1], own[2] = peaks.log_intensity[peak], peaks.rank_score[peak], mz / 1000
        own[3], own[4] = mz / query.mass, query.mass / 2000
        own[5], own[6] = np.sqrt(len(peaks.mz) / MOST_PEAKS), peaks.is_isotope.mean() * 3
        own[7] = query.mass - query.end > 1  # a label on the N-terminus changes how peptides break
        own[7 + min(query.charge, 4)] = 1
    return rows
