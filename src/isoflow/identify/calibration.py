"""Where an identified peptide should appear in its run."""

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.arrays import FloatArray
from isoflow.chemistry import PROTON
from isoflow.identify.proforma import neutral_mass

MAX_ERROR = 50e-6  # beyond this, the peptide's spelling does not explain the precursor
NEIGHBOURS = 51


def expected_mz(psms: pa.Table) -> FloatArray:
    """Each peptide's own m/z, moved by the instrument's error around that time.

    It is a better guide than the precursor, which may be another ion of the same isolation
    window. Where the peptide's mass is unknown or far off, the precursor stands.
    """
    observed, rt = psms["mz"].to_numpy(), psms["rt_min"].to_numpy()
    mass = np.array([neutral_mass(peptide) for peptide in psms["peptide"].to_pylist()])
    calculated = mass / psms["charge"].to_numpy() + PROTON
    error = observed / calculated - 1
    rows = np.flatnonzero(abs(error) < MAX_ERROR)
    rows = rows[np.argsort(rt[rows], kind="stable")]
    drift = pd.Series(error[rows]).rolling(NEIGHBOURS, center=True, min_periods=1).median()
    expected: FloatArray = observed.copy()
    expected[rows] = calculated[rows] * (1 + drift.to_numpy())
    return expected
