"""What the tests know of the rows of one table."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray


class Rows(NamedTuple):
    """Proteins, peptides or features. The matrices have a column for each unit of the test."""

    logs: FloatArray  # log2 abundances, and NaN where missing
    is_covered: BoolArray  # by the unit's method; only there is a missing value an absence
    n_peptides: FloatArray  # that a value rests on, and 1 where that is not known
    variance: FloatArray  # of the residuals, moderated
    degrees_of_freedom: FloatArray
    usual_variance: FloatArray  # of the rows of like intensity and number of peptides

    @property
    def is_seen(self) -> BoolArray:
        return np.asarray(~np.isnan(self.logs))

    @property
    def is_absent(self) -> BoolArray:
        return np.asarray(np.isnan(self.logs) & self.is_covered)

    def select(self, rows: BoolArray | IntArray | slice) -> "Rows":
        return Rows._make(column[rows] for column in self)
