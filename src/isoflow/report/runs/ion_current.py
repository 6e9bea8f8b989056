"""A run's total ion chromatogram, in as many points as a page needs."""

import numpy as np
import pyarrow as pa

from isoflow.report.payload import Plot

MAX_POINTS, MAX_ALL_POINTS = 500, 60_000


def ion_current(tic: pa.Table, runs: int) -> Plot:
    """Means of scans in a row, which also evens out FAIMS voltages and segments."""
    rt, intensity = (column.to_numpy() for column in tic.sort_by("rt_min").columns)
    starts = np.arange(0, len(rt), len(rt) // min(MAX_POINTS, MAX_ALL_POINTS // runs + 1) + 1)
    sizes = np.diff(starts, append=len(rt))
    return {
        "rt": np.add.reduceat(rt, starts) / sizes,
        "intensity": np.add.reduceat(intensity, starts) / sizes,
    }
