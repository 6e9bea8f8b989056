"""A run's features and chimeric MS/MS scans, drawn with every peptide known."""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyteomics.mass import std_aa_mass

from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import ISOTOPE_STEP, LETTERS, PROTON
from isoflow.simulate.fragments import PeptideIon, simulate_spectrum
from isoflow.simulate.peptides import peptide_mass, random_peptide
from isoflow.spectra.msms import MsmsMetadata, build_msms
from isoflow.spectra.spectrum import Spectrum
from known_truth.features import ENVELOPE, HALF_LENGTH, feature_table

MZ_RANGE = (500, 700)
PEPTIDES_PER_PROTEIN = 6
NOISE = 2e3  # the height under which no fragment is seen
HYDROPHOBICITY = dict.fromkeys("FLW", 3.0) | dict.fromkeys("MVY", 1.5) | dict.fromkeys("HKR", -1.0)


@dataclass(frozen=True)
class Chimeras:
    """Half of the peptides are not in the FASTA, and a tenth have no feature."""

    ions: pd.DataFrame  # peptide, in_fasta, mz, charge, rt, intensity and feature_id
    fasta: str
    spectra: list[Spectrum]
    features: pa.Table
    truth: set[tuple[str, str]]  # each scan's id with each peptide in it

    @classmethod
    def draw(
        cls,
        count: int,
        seed: int,
        dia_width: float = 0,
        offset_ppm: float = 0,
        drift_ppm: float = 0,
        activations: tuple[Activation, ...] = (Activation.COLLISION,),
    ) -> Self:
        """`count` peptides, as crowded whatever their number. `drift_ppm` sets in halfway.

        Each window is fragmented once by each of the `activations`.
        """
        rng, duration = np.random.default_rng(seed), count / 800
        ions = _ions(count, duration, rng)

        def error(rt: float | np.ndarray) -> float | np.ndarray:
            return 1 + 1e-6 * (offset_ppm + drift_ppm * (rt > duration / 2))

        fragments = {
            activation: [
                _fragments(i.peptide, i.charge, activation, rng) for i in ions.itertuples()
            ]
            for activation in activations
        }
        spectra, truth = [], set()
        windows = _dia_windows(dia_width, duration) if dia_width else _dda_windows(ions, rng)
        for number, (window, activation) in enumerate(product(windows, activations)):
            rt, centre, charge, width = window
            isotopes = ions["mz"].to_numpy()[:, None] + np.outer(
                ISOTOPE_STEP / ions["charge"], range(3)
            )
            current = (
                (abs(isotopes - centre) <= width / 2) @ ENVELOPE * ions["intensity"].to_numpy()
            )
            current *= np.exp(-0.5 * (2.5 * (rt - ions["rt"].to_numpy()) / HALF_LENGTH) ** 2)
            inside = np.flatnonzero(current > NOISE / 10)
            mz, height = _mixed([fragments[activation][n] for n in inside], current[inside], rng)
            precursor = {"precursor_mz": centre * error(rt), "precursor_charge": charge}
            precursor |= {"isolation_low": centre - width / 2, "isolation_high": centre + width / 2}
            precursor["activation"] = activation
            name = f"scan={number + 1}"
            spectra.append(Spectrum(name, number, 2, rt, mz * error(rt), height, True, **precursor))
            truth |= {(name, peptide) for peptide in ions["peptide"].to_numpy()[inside]}
        measured = ions["mz"] * error(ions["rt"]) * (1 + rng.normal(0, 1e-6, count))
        detected = ions.assign(mz=measured)[rng.random(count) > 0.1]
        return cls(ions, _fasta(ions, rng), spectra, feature_table(detected), truth)

    @property
    def msms(self) -> pa.Table:
        return build_msms(self.spectra, MsmsMetadata("drawn", (0, self.spectra[-1].rt + 1)))

    def are_right(self, psms: pd.DataFrame) -> np.ndarray:
        pairs = zip(psms["native_id"], psms["peptide"], strict=True)
        return np.array([pair in self.truth for pair in pairs], bool)


def _ions(count: int, duration: float, rng: np.random.Generator) -> pd.DataFrame:
    rows: dict[str, tuple[float, int]] = {}
    while len(rows) < count:
        peptide, charge = random_peptide(rng), int(rng.choice([2, 2, 3]))
        if MZ_RANGE[0] < (mz := peptide_mass(peptide) / charge + PROTON) < MZ_RANGE[1]:
            rows[peptide] = mz, charge
    ions = pd.DataFrame(rows.values(), columns=["mz", "charge"]).assign(peptide=list(rows))
    hydrophobicity = [sum(HYDROPHOBICITY.get(letter, 0) for letter in peptide) for peptide in rows]
    order = pd.Series(hydrophobicity + rng.normal(0, 1.5, count)).rank(pct=True)
    return ions.assign(
        rt=order * duration,
        intensity=rng.lognormal(10.5, 1.5, count),
        in_fasta=rng.random(count) < 0.5,
        feature_id=np.arange(1, count + 1),
    )


def _fasta(ions: pd.DataFrame, rng: np.random.Generator) -> str:
    """Absent peptides are the most. One in 100 of the unknown ones have a close relative.

    That is as often a decoy as a target, as it is by chance in a proteome.
    """
    unknown = ions["peptide"][~ions["in_fasta"]][::100]
    relatives = ["".join(rng.permutation(list(peptide[:4]))) + peptide[4:] for peptide in unknown]
    relatives[::2] = [peptide[0] + peptide[-2:0:-1] + peptide[-1] for peptide in relatives[::2]]
    absent = [random_peptide(rng) for _ in range(30 * len(ions))]
    wrong = rng.permutation(
        [peptide for peptide in relatives + absent if peptide[0] != "P"]
    ).tolist()
    peptides = [*ions["peptide"][ions["in_fasta"]], *wrong]
    starts = range(0, len(peptides), PEPTIDES_PER_PROTEIN)
    return "".join(f">P{n}\n{''.join(peptides[n : n + PEPTIDES_PER_PROTEIN])}\n" for n in starts)


def _dda_windows(ions: pd.DataFrame, rng: np.random.Generator) -> list[tuple]:
    """The strongest third are picked, and one in ten at its second isotope."""
    picked = ions.nlargest(len(ions) // 3, "intensity")
    rt = abs(picked["rt"] + rng.normal(0, 0.03, len(picked)))
    mz = picked["mz"] + (rng.random(len(picked)) < 0.1) * ISOTOPE_STEP / picked["charge"]
    return sorted(zip(rt, mz, picked["charge"], [2.0] * len(picked), strict=True))


def _dia_windows(width: float, duration: float) -> list[tuple]:
    centres = np.arange(MZ_RANGE[0] + width / 2, MZ_RANGE[1], width)
    times = np.arange(0, duration, 0.05 / len(centres))
    return [(rt, centres[n % len(centres)], 0, width) for n, rt in enumerate(times)]


def _fragments(
    sequence: str, charge: int, activation: Activation, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    def peptide(text: str) -> PeptideIon:
        letters = np.array([LETTERS.index(letter) for letter in text])
        return PeptideIon(
            letters, np.array([std_aa_mass[r] for r in text]), 0.0 * letters, 0.0, charge
        )

    return simulate_spectrum(peptide(sequence), peptide(random_peptide(rng)), 0.0, rng, activation)


def _mixed(
    parts: list[tuple[np.ndarray, ...]], currents: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    mz = np.concatenate([rng.uniform(150, 1400, 30), *(peaks[0] for peaks in parts)])
    scaled = (peaks[1] * current for peaks, current in zip(parts, currents, strict=True))
    height = np.concatenate([np.full(30, 1.5 * NOISE), *scaled]) * rng.lognormal(0, 0.3, len(mz))
    mz *= 1 + rng.normal(0, 1.5e-6, len(mz))
    seen = np.flatnonzero(height > NOISE)
    seen = seen[np.argsort(mz[seen])]
    return mz[seen], height[seen].astype(np.float32)
