"""A dilution series of made-up peptides, measured run by run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from isoflow.simulate.design import TRUE_SLOPES, Injection, SeriesDesign, SeriesRun, are_detectable
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.peptides import peptide_atoms, peptide_mass, random_peptide
from isoflow.simulate.render import render_map

PEPTIDES_PER_PROTEIN = 6
MZ_RANGE = (350.0, 1400.0)
MINUTES_PER_SCAN = 0.025
PEAK_SIGMA = 0.05  # minutes
PEPTIDES_PER_MINUTE = 50
MSMS_THRESHOLD = 15  # times the noise floor


@dataclass(frozen=True)
class Mixture:
    """The ions of a series in the middle of its range."""

    ions: Ions
    truth: pd.DataFrame  # for each ion: peptide, protein (empty if unknown), group
    proteins: dict[str, list[str]]
    duration: float

    @classmethod
    def random(cls, design: SeriesDesign) -> "Mixture":
        rng = np.random.default_rng(design.seed)
        names = [f"SIM{n + 1:04d}" for n in range(design.proteins)]
        rows = [
            (random_peptide(rng), name, design.groups[number % len(design.groups)])
            for number, name in enumerate(names + [""] * design.unknown_proteins)
            for _ in range(PEPTIDES_PER_PROTEIN)
        ]
        peptides = pd.DataFrame(rows, columns=["peptide", "protein", "group"])
        duration = 1 + design.proteins * PEPTIDES_PER_PROTEIN / PEPTIDES_PER_MINUTE
        owner = np.repeat(np.arange(len(peptides)), 2)
        ions = _ions(peptides["peptide"].tolist(), design.height, duration, rng)
        is_scanned = (ions.mz > MZ_RANGE[0]) & (ions.mz < MZ_RANGE[1] - 3)
        truth = peptides.iloc[owner[is_scanned]].reset_index(drop=True)
        sequences = peptides["peptide"]
        digests = {name: sequences[peptides["protein"] == name].tolist() for name in names}
        return cls(ions.select(is_scanned), truth, digests, duration)

    def measure(self, design: SeriesDesign) -> Iterator[SeriesRun]:
        return map(self.inject, design.injections())

    def inject(self, injection: Injection) -> SeriesRun:
        scale = injection.scales(self.truth["peptide"], self.truth["group"].map(TRUE_SLOPES))
        apex = injection.warped(self.ions.apex, self.duration) + injection.jitter(self.truth)
        ions = replace(self.ions, height=self.ions.height * scale * injection.loading, apex=apex)
        present = np.flatnonzero(scale > 0)
        rt = np.arange(0, self.duration, MINUTES_PER_SCAN).round(5)
        seen = render_map(ions.select(present), Instrument(), rt, MZ_RANGE, injection.rng)
        source, isotope = seen.peak_ion[:, 0], seen.peak_isotope[:, 0]
        source = np.where(source < 0, -1, present[source])
        truth = self.truth.assign(
            mz=ions.mz,
            charge=ions.charge,
            rt_min=ions.apex,
            is_present=scale > 0,
            is_detectable=are_detectable(source, isotope, len(ions)),
        )
        is_fragmented = (truth["protein"] != "") | injection.design.chance_matches
        is_identified = (ions.height > MSMS_THRESHOLD) & is_fragmented
        rows = np.flatnonzero(is_identified & injection.are_reported(self.truth["peptide"]))
        psms = truth.iloc[rows].assign(
            rt_min=ions.apex[rows] + injection.rng.uniform(-1.5, 0.5, len(rows)) * ions.sigma[rows],
            mz=ions.mz[rows] * (1 + injection.rng.normal(0, 1e-6, len(rows))),
        )
        return SeriesRun(injection, seen.peaks, psms.round({"rt_min": 5, "mz": 6}), truth)


def _ions(peptides: list[str], median_height: float, duration: float, rng: Generator) -> Ions:
    """Each peptide at charge 2 and at charge 3."""
    owner = np.repeat(np.arange(len(peptides)), 2)
    charge = np.tile([2, 3], len(peptides))
    mass = np.array([peptide_mass(peptide) for peptide in peptides])[owner]
    triply_charged = 1 / (1 + np.exp((1800 - mass) / 200))
    height = rng.lognormal(np.log(median_height), 1.0, len(peptides))[owner]
    height *= np.where(charge == 3, triply_charged, 1 - triply_charged)
    apex = rng.uniform(0.4, duration - 0.6, len(peptides))[owner]
    return replace(
        Ions.plain(mass, charge, height, apex, PEAK_SIGMA),
        atoms=np.array([peptide_atoms(peptide) for peptide in peptides], float)[owner],
        sigma=rng.lognormal(np.log(PEAK_SIGMA), 0.15, len(peptides))[owner],
        skew=rng.uniform(1, 1.5, len(peptides))[owner],
        tail=rng.uniform(0, 0.05, len(peptides))[owner],
    )
