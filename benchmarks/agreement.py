"""Whether two processors found the same features."""

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import pairs_within
from isoflow.core.columns import to_numpy


def feature_agreement(found: pa.Table, expected: pa.Table) -> float:
    """The share of the larger table's features that the other has too, but for rounding."""
    one, other = pairs_within(to_numpy(found["mz"]), to_numpy(expected["mz"]), 1e-5)
    is_same = np.ones(len(one), bool)
    for name in ("charge", "rt_apex", "rt_start", "rt_end", "intensity"):
        is_same &= np.isclose(to_numpy(found[name])[one], to_numpy(expected[name])[other], 1e-3)
    shared = min(len(np.unique(rows[is_same])) for rows in (one, other))
    return shared / max(len(found), len(expected))
