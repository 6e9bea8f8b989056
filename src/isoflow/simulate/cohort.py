"""A simulated comparison of two conditions, with the biology of a real one.

Proteins span three orders of abundance, so the faint ones have few peptides or none. Each
varies between samples by an amount of its own. A fifth of them change, most by less than threefold.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from isoflow.simulate.design import TRUE_SLOPES, Injection, SeriesDesign
from isoflow.simulate.series import Mixture
from isoflow.simulate.series_files import write_run, write_study

SAMPLES = 4  # in each condition
COHORT = SeriesDesign(
    concentrations=(1,) * (2 * SAMPLES),
    replicates=1,
    proteins=300,
    unknown_proteins=40,
    groups=("rising", "falling", *["steady"] * 8),
    height=15,
    loading_cv=0.2,
    withheld=0.25,
    absent=0.15,
    chance_matches=True,
    conditions=("control", "treated"),
)
ABUNDANCE_SPREAD = 1.8  # between proteins, in log2
# The median and the log-normal spread of each protein's own figure, which is in log2.
VARIATION, CHANGE = (0.28, 0.6), (0.9, 0.7)


def simulate_cohort(design: SeriesDesign, folder: Path) -> Path:
    """Write the study into `folder`, and return its samplesheet."""
    mixture = Mixture.random(design)
    truth = mixture.truth
    # The peptides that no search can find belong to no known protein, so each varies by itself.
    protein, names = pd.factorize(truth["protein"].mask(truth["protein"] == "", truth["peptide"]))
    rng = np.random.default_rng([design.seed, 2])
    level = rng.normal(0, ABUNDANCE_SPREAD, len(names))[protein]
    variation, size = (
        rng.lognormal(np.log(median), spread, len(names))[protein]
        for median, spread in (VARIATION, CHANGE)
    )
    change = (size * truth["group"].map(TRUE_SLOPES).to_numpy()).round(2) + 0.0
    individuals = rng.normal(size=(len(design.concentrations), len(names)))

    sheet = []
    for injection in design.injections():
        logs = level + variation * individuals[injection.sample_number - 1, protein]
        logs += change * (injection.condition != design.conditions[0])
        ions = replace(mixture.ions, height=mixture.ions.height * 2**logs)
        sheet.append(row := _row(injection))
        write_run(replace(mixture, ions=ions).inject(injection), folder / row["spectra"])
    return write_study(mixture, design, truth.assign(log2_fold_change=change), sheet, folder)


def _row(injection: Injection) -> dict[str, str]:
    """The runs are named as a lab would name them, so that a sheet can be drafted from them."""
    sample = f"{injection.condition}_{(injection.sample_number - 1) % SAMPLES + 1}"
    suffix = f"_tech{injection.replicate}" if injection.design.replicates > 1 else ""
    row = {"sample": sample, "replicate": str(injection.replicate)}
    return row | {"spectra": f"{sample}{suffix}.mzML", "condition": injection.condition}
