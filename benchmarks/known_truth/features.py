"""Feature tables drawn directly, without maps, for studies too large to detect."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.tables import MATCHES
from isoflow.peptides.masses import ISOTOPE_STEP, PEPTIDE_MASS_UNIT, PROTON
from isoflow.peptides.notation import parse_peptide
from isoflow.simulate.design import Injection
from isoflow.simulate.peptides import random_peptide
from isoflow.spectra.features import FEATURES

ENVELOPE = np.array([0.5, 0.35, 0.15])
HALF_LENGTH = 0.15  # minutes
FLOOR = 1e4
PEPTIDES_PER_PROTEIN = 6


@dataclass(frozen=True)
class IonPool:
    ions: pd.DataFrame  # mz, charge, rt, intensity, peptide and proteins (empty if unknown)
    duration: float

    @classmethod
    def random(cls, count: int, identified: int, duration: float, seed: int) -> Self:
        rng = np.random.default_rng(seed)
        unknown = [""] * (count - identified)
        ions = _random_ions(count, duration, rng).assign(
            peptide=[random_peptide(rng) for _ in range(identified)] + unknown,
            proteins=[f"P{n // PEPTIDES_PER_PROTEIN}" for n in range(identified)] + unknown,
        )
        return cls(ions, duration)

    def draw(
        self, injection: Injection, scale: FloatArray | float = 1.0, strays: int = 0
    ) -> tuple[pa.Table, pa.Table]:
        """One run's features and matches. `strays` are features that no other run has."""
        ions = self.measure(injection, scale, strays)
        is_reported = injection.rng.random(len(ions)) >= injection.design.withheld
        return feature_table(ions), match_table(ions[is_reported & (ions["peptide"] > "")])

    def measure(self, injection: Injection, scale: FloatArray | float, strays: int) -> pd.DataFrame:
        """The ions that one run shows, as it shows them, each with its feature_id."""
        rng, pool = injection.rng, self.ions
        pool = pool.assign(intensity=pool["intensity"] * scale)
        ions = pd.concat([pool, _random_ions(strays, self.duration, rng)], ignore_index=True)
        ions["intensity"] *= injection.loading * rng.lognormal(0, 0.1, len(ions))
        ions["mz"] *= 1 + 1e-6 * (rng.normal(0, 2) + rng.normal(0, 0.8, len(ions)))
        ions["rt"] = injection.warped(ions["rt"].to_numpy(), self.duration)
        ions["rt"] += rng.normal(0, 0.02, len(ions))
        ions = ions[ions["intensity"] > FLOOR].sort_values("mz")
        return ions.assign(feature_id=np.arange(1, len(ions) + 1))


def _random_ions(count: int, duration: float, rng: np.random.Generator) -> pd.DataFrame:
    mass = rng.integers(800, 2800, count) * PEPTIDE_MASS_UNIT + rng.normal(0, 0.05, count)
    charge = rng.integers(2, 4, count)
    intensity = FLOOR * rng.lognormal(3, 1.5, count)
    rt = rng.uniform(1, duration - 1, count)
    return pd.DataFrame(
        {"mz": mass / charge + PROTON, "charge": charge, "rt": rt, "intensity": intensity}
    )


def feature_table(ions: pd.DataFrame) -> pa.Table:
    mz, charge, rt, intensity = ions[["mz", "charge", "rt", "intensity"]].T.to_numpy()
    ones, isotopes = np.ones(len(ions)), np.arange(len(ENVELOPE))
    lists = {
        "isotope_mz": mz[:, None] + np.outer(ISOTOPE_STEP / charge, isotopes),
        "isotope_rt_start": np.repeat(rt - HALF_LENGTH, len(isotopes)),
        "isotope_rt_end": np.repeat(rt + HALF_LENGTH, len(isotopes)),
        "isotope_intensity": np.outer(intensity, ENVELOPE),
    }
    offsets = np.arange(len(ions) + 1, dtype=np.int32) * len(isotopes)
    return FEATURES.build(
        dict(ions.items())
        | {"rt_apex": rt, "rt_start": rt - HALF_LENGTH, "rt_end": rt + HALF_LENGTH}
        | {"n_isotopes": ones * len(isotopes), "n_scans": 10 * ones, "probability": ones}
        | {"score": np.log10(intensity), "q": 0 * ones, "mass": (mz - PROTON) * charge}
        | {name: pa.ListArray.from_arrays(offsets, lists[name].ravel()) for name in lists}
    )


def match_table(identified: pd.DataFrame, metadata: PsmMetadata | None = None) -> pa.Table:
    psms = identified.rename(columns={"rt": "rt_min"})
    unknown = {n: [None] * len(psms) for n in MATCHES.schema.names if n not in MATCHES.defaults}
    return MATCHES.build(unknown | dict(psms.items()), metadata)


def phosphosites(peptide: str, probability: float, decoy: float = 0) -> list[dict]:
    """A PSM's `sites`. What its one phosphate lacks of certainty goes to the other S and T."""
    parsed = parse_peptide(peptide)
    places = [n for n, letter in enumerate(parsed.sequence, 1) if letter in "STA"]
    rivals = sum(map(parsed.sequence.count, "ST")) - 1
    sites = []
    for place in places if any(parsed.shifts) else ():
        is_placed, is_decoy = bool(parsed.shifts[place]), parsed.sequence[place - 1] == "A"
        share = probability if is_placed else decoy if is_decoy else (1 - probability) / rivals
        site = {"modification": "Phospho", "place": place, "probability": share}
        sites.append(site | {"is_placed": is_placed, "is_decoy": is_decoy})
    return sites
