"""The abundances of peptides and proteins by sample, as far as a page has room for them."""

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.design.study import Study
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.matrices import counts, maxima
from isoflow.quantify.replicates import by_sample, strongest
from isoflow.report.payload import Plot

MAX_ROWS = {"peptide": 60_000, "protein": 12_000}
MAX_SAMPLES = 60  # with more, there is room for fewer rows
MAX_FINE_POINTS = 500_000


def held_rows(abundances: Abundances, is_wanted: BoolArray) -> IntArray:
    """The rows that the page has room for: those that are wanted, then the most complete."""
    samples = abundances.by_sample.shape[1]
    limit = MAX_ROWS[abundances.kind] * MAX_SAMPLES // max(MAX_SAMPLES, samples)
    return np.sort(np.lexsort((-counts(abundances.by_sample), ~is_wanted))[:limit])


def abundance_matrix(abundances: Abundances, rows: IntArray, study: Study) -> Plot:
    return {
        "label": f"{abundances.kind}s",
        "total": len(abundances.names),
        "names": [abundances.names[row] for row in rows],
        "evidence": by_sample(abundances.evidence[rows], study, strongest).astype("u1"),
        **_quantised(np.log(abundances.by_sample[rows])),
    }


def _quantised(logs: FloatArray) -> Plot:
    """Each value as `low + (level - 1) * step` of its row, with level 0 where it is missing."""
    dtype = np.dtype("u2" if logs.size <= MAX_FINE_POINTS else "u1")
    low = -maxima(-logs)
    step = np.fmax((maxima(logs) - low) / (np.iinfo(dtype).max - 1), 1e-6)
    levels = np.nan_to_num(np.rint((logs - low[:, None]) / step[:, None]) + 1).astype(dtype)
    rounding = float(np.expm1(step.max(initial=0) / 2))
    return {"low": low, "step": step, "levels": levels, "rounding": rounding}
