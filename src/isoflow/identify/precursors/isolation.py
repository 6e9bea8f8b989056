"""The isolation windows of MS/MS scans, and the features' isotopes that lay in them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray, IntArray, pairs_within
from isoflow.core.columns import optional_column
from isoflow.identify.precursors.finder import MOBILITY_SLACK
from isoflow.spectra.acquisition import same_voltage

ASSUMED_HALF_WIDTH = 1.0  # m/z, where the run states no window
SCANS_PER_BATCH = 500
MIN_CYCLES = 3
MOST = 0.8  # the share of windows that must follow the cycle, and adjoin the next
MAX_GAP = 0.15  # m/z between windows that adjoin
ALL_IONS_WIDTH = 20  # m/z; a window this wide is not aimed at one precursor


class Isolated(NamedTuple):
    """A value for each scan and each isotope in its window, in order of time."""

    scan: IntArray  # rows of the MS/MS table
    feature: IntArray  # rows of the feature table
    mz: FloatArray
    intensity: FloatArray  # the isotope's whole area


def with_precursors(msms: pa.Table) -> pa.Table:
    """The rows of an MS/MS table that state a precursor's m/z."""
    mz = optional_column(msms, "precursor_mz")
    is_usable = np.isfinite(mz) & (mz > 0)
    return msms if is_usable.all() else msms.filter(is_usable)


def is_dia(msms: pa.Table) -> bool:
    """Whether the windows repeat in a cycle and adjoin each other. PRM's only repeat."""
    bounds = np.column_stack(_windows(msms)).round(1)
    windows, window = np.unique(bounds, axis=0, return_inverse=True)
    if len(msms) < MIN_CYCLES * max(len(windows), 1):
        return False
    steps = pd.DataFrame({"this": window.ravel()[:-1], "next": window.ravel()[1:]})
    is_cycle = steps.value_counts().groupby("this").max().sum() >= MOST * len(steps)
    low, high = windows.T
    adjoining = np.sum(low[1:] <= high[:-1] + MAX_GAP)
    is_tiled = adjoining >= max(MOST * (len(windows) - 1), 2)
    return bool(is_cycle and (is_tiled or np.median(high - low) >= ALL_IONS_WIDTH))


def isolated_isotopes(msms: pa.Table, features: pa.Table, slack: float = 0) -> Isolated:
    """The isotopes in each scan's window, at its voltage, mobility and time ± `slack` minutes."""
    owner = pc.list_parent_indices(features["isotope_mz"]).to_numpy()
    mz, start, end, intensity = (
        pc.list_flatten(features[f"isotope_{name}"]).to_numpy()
        for name in ("mz", "rt_start", "rt_end", "intensity")
    )
    start, end = start - slack, end + slack
    rt, (low, high) = msms["rt_min"].to_numpy(), _windows(msms)
    in_order = np.argsort(rt, kind="stable")
    in_order = in_order[optional_column(msms, "precursor_mz")[in_order] > 0]
    parts = [np.empty((2, 0), np.int64)]
    # Scans that follow each other in time meet few of a run's isotopes.
    for first in range(0, len(in_order), SCANS_PER_BATCH):
        batch = in_order[first : first + SCANS_PER_BATCH]
        current = np.flatnonzero((end >= rt[batch[0]]) & (start <= rt[batch[-1]]))
        pairs = pairs_within((low + high)[batch] / 2, mz[current], (high - low)[batch] / 2)
        scan, isotope = batch[pairs[0]], current[pairs[1]]
        is_eluting = (start[isotope] <= rt[scan]) & (rt[scan] <= end[isotope])
        parts.append(np.stack([scan, isotope])[:, is_eluting])
    scan, isotope = np.concatenate(parts, axis=1)

    def of_features(name: str) -> FloatArray:
        return np.asarray(optional_column(features, name)[owner[isotope]])

    inv_k0 = optional_column(msms, "inv_k0")[scan]
    passes = same_voltage(optional_column(msms, "faims_cv")[scan], of_features("faims_cv"))
    passes &= ~(inv_k0 < of_features("inv_k0_start") - MOBILITY_SLACK)
    passes &= ~(inv_k0 > of_features("inv_k0_end") + MOBILITY_SLACK)
    scan, isotope = scan[passes], isotope[passes]
    return Isolated(scan, owner[isotope], mz[isotope], intensity[isotope])


def _windows(msms: pa.Table) -> tuple[FloatArray, FloatArray]:
    low, high = optional_column(msms, "isolation_low"), optional_column(msms, "isolation_high")
    precursor = optional_column(msms, "precursor_mz")
    return (
        np.where(high > low, low, precursor - ASSUMED_HALF_WIDTH),
        np.where(high > low, high, precursor + ASSUMED_HALF_WIDTH),
    )
