"""Which modification sites differ between conditions, with and without their protein's change."""

import pandas as pd

from isoflow.quantify.abundances.sites import QuantifiedSites, over_proteins
from isoflow.stats.differential import Comparisons

ROW = ["site", "condition", "control"]
ADJUSTED = ["log2_fold_change", "standard_error", "p", "q"]


def site_tests(comparisons: Comparisons, quantified: QuantifiedSites) -> pd.DataFrame:
    """Each site's test, its protein's change, and the test of the site divided by its protein.

    Dividing sample by sample keeps a paired design's pairs, and lets the protein's noise enter the
    site's variance.
    """
    sites, proteins = quantified.abundances(), quantified.of_proteins()
    tests, of_proteins, adjusted = (
        comparisons.test_abundances(abundances).set_index(ROW)
        for abundances in (sites, proteins, over_proteins(sites, proteins))
    )
    tests["protein_log2_fold_change"] = of_proteins["log2_fold_change"]
    tests[[f"adjusted_{name}" for name in ADJUSTED]] = adjusted[ADJUSTED]
    return tests.reset_index()
