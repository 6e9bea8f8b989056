"""Features under Dinosaur's column names, as far as isoflow measures the same things.

Intensities are not on Dinosaur's scale. For 235 features that both find in one Q Exactive profile
run, the median ratio of ours to Dinosaur's is 0.36, with quartiles of 0.29 and 0.62.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import optional_column, to_numpy
from isoflow.tabular.tsv import write_tsv

BIOSAUR_NAMES = {"faims_cv": "FAIMS", "inv_k0": "im"}


def write_dinosaur(features: pa.Table, path: Path) -> None:
    """Write a FEATURES table in Dinosaur's columns, with retention times in minutes."""

    def ours(name: str) -> FloatArray:
        return to_numpy(features[name])

    minutes_per_scan = (ours("rt_end") - ours("rt_start")) / ours("n_scans")
    columns = {
        "mz": ours("mz"),
        "mostAbundantMz": _most_abundant_mz(features),
        "charge": ours("charge"),
        "rtStart": ours("rt_start"),
        "rtApex": ours("rt_apex"),
        "rtEnd": ours("rt_end"),
        "nIsotopes": ours("n_isotopes"),
        "nScans": ours("n_scans"),
        "mass": ours("mass"),
        "massCalib": ours("mass"),  # not recalibrated, but the name by which tools read the mass
        "intensitySum": ours("intensity") / minutes_per_scan,  # a sum over scans, not an area
    }
    optional = (name for name in BIOSAUR_NAMES if name in features.column_names)
    write_tsv(columns | {BIOSAUR_NAMES[n]: optional_column(features, n) for n in optional}, path)


def _most_abundant_mz(features: pa.Table) -> FloatArray:
    mz, area = (to_numpy(pc.list_flatten(features[f"isotope_{n}"])) for n in ("mz", "intensity"))
    owner = to_numpy(pc.list_parent_indices(features["isotope_mz"]))
    starts = np.searchsorted(owner, np.arange(len(features)))
    tallest = np.flatnonzero(area == np.maximum.reduceat(area, starts)[owner])
    return mz[tallest[np.searchsorted(tallest, starts)]]
