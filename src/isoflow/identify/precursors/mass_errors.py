"""Where an identified peptide should appear in its run."""

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.identify.psms.hits import are_confident_targets
from isoflow.peptides.masses import PROTON
from isoflow.peptides.proforma import neutral_mass

MAX_ERROR = 50e-6  # beyond this, the peptide's spelling does not explain the precursor
NEIGHBOURS = 51


def calculated_mz(psms: pa.Table) -> FloatArray:
    """Each peptide's own m/z, or NaN where its mass is unknown or far from the precursor's."""
    mass = np.array([neutral_mass(peptide) for peptide in psms["peptide"].to_pylist()])
    calculated = mass / psms["charge"].to_numpy() + PROTON
    return np.where(abs(psms["mz"].to_numpy() / calculated - 1) < MAX_ERROR, calculated, np.nan)


def expected_mz(psms: pa.Table) -> FloatArray:
    """Each peptide's own m/z, moved by the precursors' error around that time.

    It is a better guide than the precursor, which may be another ion of the same isolation
    window. Where the peptide's m/z is unknown, the precursor stands.
    """
    observed, calculated = psms["mz"].to_numpy(), calculated_mz(psms)
    error = np.where(are_confident_targets(psms), observed / calculated - 1, np.nan)
    expected = calculated * (1 + drift(psms["rt_min"].to_numpy(), error))
    return np.where(np.isnan(calculated), observed, expected)


def drift(rt: FloatArray, error: FloatArray) -> FloatArray:
    """At each `rt` (minutes), the running median of the errors that are not NaN, in their unit."""
    rows = np.flatnonzero(~np.isnan(error + rt))
    if len(rows) == 0:
        return np.zeros(len(rt))
    rows = rows[np.argsort(rt[rows], kind="stable")]
    medians = pd.Series(error[rows]).rolling(NEIGHBOURS, center=True, min_periods=1).median()
    return np.asarray(np.interp(rt, rt[rows], medians))
