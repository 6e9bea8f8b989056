"""Abundances of modification sites, from the peptides in which they are established."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.identify.sites.tables import SITES
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.matrices import means

ANNOTATION_FILE = "site_annotations.parquet"


@dataclass(frozen=True)
class QuantifiedSites:
    """The sites that pass, beside the study's peptides. Each method gives a row for each site."""

    sites: pa.Table  # SITES
    peptides: Abundances

    @classmethod
    def read(cls, folder: Path, peptides: Abundances) -> Self:
        """From a `quant` folder. Earlier releases wrote no sites there."""
        return cls(SITES.read_if_present(folder / ANNOTATION_FILE), peptides)

    def abundances(self) -> Abundances:
        """The sum of each site's peptides, scaled up for those that a sample lacks."""
        return self._rolled_up("peptides", is_summed=True)

    def of_proteins(self) -> Abundances:
        """The abundance of each site's protein, from its unmodified peptides alone."""
        return self._rolled_up("unmodified_peptides", is_summed=False)

    def _rolled_up(self, members: str, is_summed: bool) -> Abundances:
        rows = self.sites.select(["site", "protein", "is_contaminant", members]).to_pandas()
        rows = rows.rename(columns={"site": "name", "protein": "proteins", members: "peptides"})
        return self.peptides.rolled_up("site", pd.DataFrame(rows), is_summed)


def over_proteins(sites: Abundances, proteins: Abundances) -> Abundances:
    """The sites as they would be if their proteins did not vary.

    They stay on the scale of intensities, from which the tests judge variances and absences. Where
    the protein has no value, the site counts as not measured.
    """
    level = np.exp(means(np.log(proteins.by_measurement)))[:, None]

    def divided(values: FloatArray, by: FloatArray) -> FloatArray:
        return np.asarray(values * level / by)

    is_covered = True if sites.is_covered is None else sites.is_covered
    return replace(
        sites,
        by_measurement=divided(sites.by_measurement, proteins.by_measurement),
        by_sample=divided(sites.by_sample, proteins.by_sample),
        is_covered=is_covered & ~np.isnan(proteins.by_measurement),
    )
