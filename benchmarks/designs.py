"""Whether the tests hold, through simulated maps of two conditions that are loaded unequally.

Five samples stand against five that are loaded at half, with 20% biological variation and a fifth
of the peptides changing. Three studies are pooled. The moderated t-test gets the same abundances.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from known_truth.series import KnownSeries

from isoflow.core.arrays import FloatArray
from isoflow.core.threads import thread_count
from isoflow.detectors import load_detector
from isoflow.quantify.fitting.least_squares import least_squares
from isoflow.quantify.fitting.moderation import moderated
from isoflow.quantify.matrices import counts, means
from isoflow.simulate.design import Injection, SeriesDesign
from isoflow.simulate.series import Mixture
from isoflow.stats.differential import Comparisons
from isoflow.stats.p_values import MAX_Q, benjamini_hochberg, tail

SAMPLES = 5  # in each condition
BIOLOGICAL_CV = 0.2
GROUPS = ("rising", "falling", *["steady"] * 8)


@dataclass(frozen=True)
class VariedInjection(Injection):
    def scales(self, peptides: "pd.Series[str]", slopes: "pd.Series[int]") -> FloatArray:
        codes, distinct = pd.factorize(peptides)
        variation = self.rng.lognormal(0, BIOLOGICAL_CV, len(distinct))[codes]
        return np.asarray(super().scales(peptides, slopes) * variation)


@dataclass(frozen=True)
class HalfLoaded(SeriesDesign):
    """The second condition is injected at half the amount."""

    def injections(self) -> Iterator[Injection]:
        for injection in super().injections():
            loading = injection.loading / (2 if injection.sample_number > SAMPLES else 1)
            yield VariedInjection(**vars(injection) | {"loading": loading})


def unequal_loading(
    folds: tuple[float, ...] = (1.6, 30), seeds: range = range(101, 104)
) -> pd.DataFrame:
    """Peptides at q <= 0.05, summed over the seeds. A fifth of them change, half of those down."""
    rows = [
        {"fold": fold, "test": name, **figures}
        for fold in folds
        for seed in seeds
        for name, figures in _discoveries(fold, seed)
    ]
    table = pd.DataFrame(rows).groupby(["fold", "test"]).sum()
    table["FDR, %"] = 100 * table["false"] / (table["true"] + table["false"])
    return table.assign(**{"power, %": 100 * table["true"] / table["changing"]}).round(1)


def _discoveries(fold: float, seed: int) -> Iterator[tuple[str, dict[str, int]]]:
    concentrations = (1,) * SAMPLES + (fold,) * SAMPLES
    design = HalfLoaded(concentrations, 1, 200, seed, 200, GROUPS, 12, 0.25, 0.15, 0.4)
    runs = Mixture.random(design).measure(design)
    series = KnownSeries.detect(runs, load_detector("lattice"), thread_count(None))
    for n, run in enumerate(series.study.runs):
        series.study.runs[n] = replace(run, concentration=None, condition="ab"[n // SAMPLES])
    peptides = series.quantify()[1].peptides
    truth = series.truths[0].drop_duplicates("peptide").set_index("peptide")
    is_changing = (truth["group"][peptides.names] != "steady").to_numpy()
    tests = Comparisons.of(series.study).test_abundances(peptides).set_index("peptide")
    ours, plain = tests["q"][peptides.names].to_numpy(), moderated_t_test(peptides.by_sample)
    for name, q in (("isoflow", ours), ("moderated t-test", plain)):
        true, false = (
            int(np.sum(q[are_counted] <= MAX_Q)) for are_counted in (is_changing, ~is_changing)
        )
        yield name, {"changing": int(is_changing.sum()), "true": true, "false": false}


def moderated_t_test(abundances: FloatArray) -> FloatArray:
    """The q-values of the second half of the columns against the first, ignoring absences."""
    logs, size = np.log2(abundances), abundances.shape[1]
    rows = counts(logs) > 0
    basis = np.column_stack([np.repeat([-1, 1], size // 2), np.ones(size)]) / np.sqrt(size)
    fit, p = least_squares(logs[rows], basis), np.full(len(logs), np.nan)
    prior = moderated(fit.variance, fit.degrees_of_freedom, means(logs[rows]))
    t = fit.estimate / np.sqrt(prior.variance * fit.unscaled_variance)
    p[rows] = 2 * tail(abs(t), prior.degrees_of_freedom)
    return benjamini_hochberg(p)
