"""The design of a series that tests and benchmarks simulate."""

import numpy as np

from isoflow.simulate.design import SeriesDesign

# The dilution series of DeepIso (Zohora, 2022, section 5.2).
DEEPISO_SERIES = SeriesDesign(
    concentrations=tuple(np.geomspace(1, 256, 12).round(2).tolist()),
    replicates=3,
    proteins=120,
    unknown_proteins=1200,
    height=40,
    warp=0.25,
    loading_cv=0.25,
    withheld=0.4,
    absent=0.05,
)
