"""A whole dilution series: runs with MS/MS, a FASTA, a samplesheet and the truth."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from isoflow.arrays import FloatArray, IntArray
from isoflow.files import write_text
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.mzml import write_mzml
from isoflow.simulate.peptides import fragment_spectrum, peptide_atoms, peptide_mass, random_peptide
from isoflow.simulate.render import render_map
from isoflow.spectra.spectrum import Spectrum

TRUE_SLOPES = {"rising": 1, "falling": -1, "steady": 0}
PROTEIN_GROUPS = ("rising", "falling", "steady", "steady")
PEPTIDES_PER_PROTEIN = 6
MZ_RANGE = (350.0, 1400.0)
MINUTES_PER_SCAN = 0.025
PEAK_SIGMA = 0.05  # minutes
PEPTIDES_PER_MINUTE = 50
MSMS_THRESHOLD = 15  # times the noise floor
MSMS_CHANCE = 0.9


@dataclass(frozen=True)
class SeriesDesign:
    # Steps of about e, so that the slope against sample order is near 1 as well.
    concentrations: tuple[float, ...] = (1, 3, 8, 20)
    replicates: int = 2
    proteins: int = 48
    seed: int = 0


@dataclass(frozen=True)
class Mixture:
    """The peptides of the series, and their ions in the middle of its range."""

    peptides: list[str]
    ions: Ions
    ion_peptide: IntArray
    ion_slope: FloatArray


def simulate_series(design: SeriesDesign, folder: Path) -> Path:
    """Write the series into `folder`, and return its samplesheet."""
    rng = np.random.default_rng(design.seed)
    groups = {
        f"SIM{number + 1:04d}": PROTEIN_GROUPS[number % len(PROTEIN_GROUPS)]
        for number in range(design.proteins)
    }
    digests = {name: [random_peptide(rng) for _ in range(PEPTIDES_PER_PROTEIN)] for name in groups}
    origin = {peptide: name for name, digest in digests.items() for peptide in digest}
    duration = 1 + len(origin) / PEPTIDES_PER_MINUTE
    mixture = _mixture(
        list(origin), [TRUE_SLOPES[groups[n]] for n in origin.values()], duration, rng
    )

    middle = np.exp(np.mean(np.log(design.concentrations)))
    sheet = []
    for sample, concentration in enumerate(design.concentrations, start=1):
        for replicate in range(1, design.replicates + 1):
            run_rng = np.random.default_rng([design.seed, sample, replicate])
            name = f"s{sample}_r{replicate}.mzML"
            write_mzml(_measure(mixture, concentration / middle, duration, run_rng), folder / name)
            sheet.append((f"s{sample}", replicate, name, f"{concentration:g}"))

    fasta = "".join(f">{name} {groups[name]}\n{''.join(digests[name])}\n" for name in groups)
    write_text(folder / "proteins.fasta", fasta)
    _write_csv(folder / "groups.csv", "protein,group", groups.items())
    truth = ((p, name, groups[name], TRUE_SLOPES[groups[name]]) for p, name in origin.items())
    _write_csv(folder / "truth.csv", "peptide,protein,group,slope_log", truth)
    _write_csv(folder / "samplesheet.csv", "sample,replicate,spectra,concentration", sheet)
    return folder / "samplesheet.csv"


def _mixture(peptides: list[str], slopes: list[int], duration: float, rng: Generator) -> Mixture:
    owner = np.repeat(np.arange(len(peptides)), 2)
    charge = np.tile([2, 3], len(peptides))
    mass = np.array([peptide_mass(peptide) for peptide in peptides])[owner]
    triply_charged = 1 / (1 + np.exp((1800 - mass) / 200))
    height = rng.lognormal(np.log(600), 1.0, len(peptides))[owner]
    height *= np.where(charge == 3, triply_charged, 1 - triply_charged)
    apex = rng.uniform(0.4, duration - 0.6, len(peptides))[owner]
    ions = replace(
        Ions.plain(mass, charge, height, apex, PEAK_SIGMA),
        atoms=np.array([peptide_atoms(peptide) for peptide in peptides], float)[owner],
        sigma=rng.lognormal(np.log(PEAK_SIGMA), 0.15, len(peptides))[owner],
        skew=rng.uniform(1, 1.5, len(peptides))[owner],
    )
    is_scanned = (ions.mz > MZ_RANGE[0]) & (ions.mz < MZ_RANGE[1] - 3)
    owner = owner[is_scanned]
    return Mixture(peptides, ions.select(is_scanned), owner, np.array(slopes, float)[owner])


def _measure(mixture: Mixture, level: float, duration: float, rng: Generator) -> list[Spectrum]:
    ions = mixture.ions
    ions = replace(
        ions,
        height=ions.height * level**mixture.ion_slope * rng.lognormal(0, 0.05, len(ions)),
        apex=ions.apex + rng.normal(0, 0.03),
    )
    rt = np.arange(0, duration, MINUTES_PER_SCAN).round(5)
    peaks = render_map(ions, Instrument(), rt, MZ_RANGE, rng).peaks
    spectra = [
        Spectrum("", 0, 1, float(time), peaks.mz[start:stop], peaks.intensity[start:stop], True)
        for time, start, stop in zip(rt, peaks.offsets, peaks.offsets[1:], strict=False)
    ]
    for ion in np.flatnonzero(
        (ions.height > MSMS_THRESHOLD) & (rng.random(len(ions)) < MSMS_CHANCE)
    ):
        time = round(float(ions.apex[ion] + rng.uniform(-1.5, 0.5) * ions.sigma[ion]), 5)
        mz, intensity = fragment_spectrum(mixture.peptides[mixture.ion_peptide[ion]], rng)
        precursor = round(float(ions.mz[ion] * (1 + rng.normal(0, 1e-6))), 6)
        spectra.append(
            Spectrum("", 0, 2, time, mz, intensity, True, precursor, int(ions.charge[ion]))
        )
    spectra.sort(key=lambda spectrum: spectrum.rt)
    return [replace(s, native_id=f"scan={i + 1}", position=i) for i, s in enumerate(spectra)]


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    write_text(path, "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
