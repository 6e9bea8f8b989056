"""The design of a simulated series, and what differs between its runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.spectra.maps.peakmap import PeakMap

TRUE_SLOPES = {"rising": 1, "falling": -1, "steady": 0}
ABUNDANCE_CV = 0.05
TIME_JITTER = 0.01  # minutes
MIN_DETECTABLE_SCANS = 3


@dataclass(frozen=True)
class SeriesDesign:
    # Steps of about e, so that the slope against sample order is near 1 as well.
    concentrations: tuple[float, ...] = (1, 3, 8, 20)
    replicates: int = 2
    proteins: int = 48
    seed: int = 0
    unknown_proteins: int = 0  # whose peptides are never identified
    groups: tuple[str, ...] = ("rising", "falling", "steady", "steady")  # dealt out in turn
    height: float = 600  # of a median peptide in the middle of the range, over the noise floor
    warp: float = 0.03  # how far a run's times wander, in minutes
    loading_cv: float = 0
    withheld: float = 0.1  # the share of a run's identifiable peptides that go unidentified
    absent: float = 0  # the share of the peptides that a sample lacks
    chance_matches: bool = False  # unknown peptides are fragmented too, and have lookalikes
    conditions: tuple[str, ...] = ()  # that share the samples between them, in their order

    def injections(self) -> Iterator["Injection"]:
        middle = np.exp(np.mean(np.log(self.concentrations)))
        for sample, concentration in enumerate(self.concentrations, start=1):
            for replicate in range(1, self.replicates + 1):
                rng = np.random.default_rng([self.seed, sample, replicate])
                loading = rng.lognormal(0, self.loading_cv)
                warp = rng.normal(0, self.warp, 3) / [1, 2, 4]
                level = concentration / middle
                yield Injection(self, sample, replicate, concentration, level, loading, warp, rng)


# Two close pairs, so that it is a series and also two conditions that differ.
SERIES = SeriesDesign(
    concentrations=(1, 1.5, 10, 15),
    proteins=120,
    unknown_proteins=24,
    height=120,
    loading_cv=0.2,
    withheld=0.25,
    chance_matches=True,
    conditions=("control", "treated"),
)


@dataclass(frozen=True)
class Injection:
    design: SeriesDesign
    sample_number: int
    replicate: int
    concentration: float
    level: float  # the concentration over that in the middle of the range
    loading: float
    warp: FloatArray  # of the retention time: a shift and two bends
    rng: Generator

    @property
    def sample(self) -> str:
        return f"s{self.sample_number}"

    @property
    def name(self) -> str:
        return f"{self.sample}_r{self.replicate}"

    @property
    def condition(self) -> str:
        conditions, samples = self.design.conditions, len(self.design.concentrations)
        return conditions[(self.sample_number - 1) * len(conditions) // samples]

    def scales(self, peptides: "pd.Series[str]", slopes: "pd.Series[int]") -> FloatArray:
        """Each ion's abundance over that in the middle of the range; 0 if the sample lacks it."""
        sample_rng = np.random.default_rng([self.design.seed, self.sample_number, 0])
        is_present = _for_each(peptides, sample_rng) >= self.design.absent
        noise = self.rng.lognormal(0, ABUNDANCE_CV, len(peptides))
        return np.asarray(self.level ** slopes.to_numpy(float) * noise * is_present)

    def warped(self, rt: FloatArray, duration: float) -> FloatArray:
        angle = np.pi * rt / duration
        shift, bend, wave = self.warp * min(duration / 10, 1)
        return np.asarray(rt + shift + bend * np.sin(angle) + wave * np.sin(3 * angle))

    def jitter(self, ions: pd.DataFrame) -> FloatArray:
        codes, peptides = pd.factorize(ions["peptide"])
        return self.rng.normal(0, TIME_JITTER, len(peptides))[codes]

    def are_reported(self, peptides: "pd.Series[str]") -> BoolArray:
        return _for_each(peptides, self.rng) >= self.design.withheld


class SeriesRun(NamedTuple):
    injection: Injection
    peaks: PeakMap
    psms: pd.DataFrame  # peptide, protein, mz, charge, rt_min
    truth: pd.DataFrame  # for each ion the same columns, and group, is_present, is_detectable


def are_detectable(ion: IntArray, isotope: IntArray, count: int) -> BoolArray:
    """Whether two isotopes of each ion show in a few scans, given each peak's ion or -1."""
    peaks = pd.DataFrame({"ion": ion, "isotope": isotope})[ion >= 0].value_counts()
    isotopes = peaks[peaks >= MIN_DETECTABLE_SCANS].index.get_level_values("ion")
    return np.bincount(isotopes, minlength=count) >= 2


def _for_each(peptides: "pd.Series[str]", rng: Generator) -> FloatArray:
    """A uniform random number for each ion, which the ions of one peptide share."""
    codes, distinct = pd.factorize(peptides)
    return rng.random(len(distinct))[codes]
