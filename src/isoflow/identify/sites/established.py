"""How many of its peptide's sites each PSM establishes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import IntArray
from isoflow.identify.sites.evidence import FORM, site_rows
from isoflow.identify.sites.tables import SITES


@dataclass(frozen=True)
class EstablishedSites:
    """The sites that each peptide quantifies, with the `cutoff` of a PSM's probability."""

    forms: pd.DataFrame

    @classmethod
    def of(cls, sites: pa.Table) -> Self:
        """From the study's SITES."""
        rows = sites.select(["peptides", "modification", "places"]).to_pandas()
        rows = rows.set_axis(FORM, axis=1).explode(["peptide", "place"]).dropna()
        rows = rows.astype({"peptide": str, "modification": str, "place": int})
        cutoff = rows["modification"].map(SITES.metadata(sites).cutoffs)
        return cls(rows.assign(cutoff=cutoff.astype(float)))

    def counts(self, matches: pa.Table) -> IntArray:
        """For each row of MATCHES."""
        rows = site_rows(matches).merge(self.forms, on=FORM)
        return np.bincount(
            rows["psm"][rows["probability"] >= rows["cutoff"]], minlength=len(matches)
        )
