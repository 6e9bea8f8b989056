"""Random pieces of LC-MS maps, each from its own instrument, column and sample."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import FloatArray
from isoflow.peptides.isotopes import AVERAGINE_ATOMS_PER_DA
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT, PROTON
from isoflow.simulate.frames import Tims, render_mobility
from isoflow.simulate.instrument import Instrument, log_uniform
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import SimulatedMap, render_map
from isoflow.spectra.maps.strips import MzRange

CHARGE_SHARES = np.array([0.17, 0.4, 0.26, 0.09, 0.035, 0.018, 0.012, 0.008, 0.007])
MAX_MASS = 12_000
DEAMIDATION = 0.984016
MINUTES_PER_SCAN = 1 / 60
IONS_PER_MAP = 1100
MAX_ION_COUNT = 3000  # of one isotope in one frame; each is drawn by itself


def random_map(rng: Generator, is_varied: bool = False) -> SimulatedMap:
    """A piece of an LC-MS map with its truth, from a random instrument, column and sample.

    If `is_varied`, its envelopes may also stray further from averagine, as those of labelled
    peptides do.
    """
    sigma_scans = log_uniform(rng, 0.6, 3) if rng.random() < 0.5 else log_uniform(rng, 1.5, 22)
    n_scans = int(np.clip(sigma_scans * rng.uniform(10, 35), 20, 320))
    unevenness = rng.uniform(0, 0.5) if rng.random() < 0.4 else 0.02
    rt = np.cumsum(rng.lognormal(-(unevenness**2) / 2, unevenness, n_scans)) * MINUTES_PER_SCAN

    # Ions for each m/z and each stretch of one peak's length, most of them near the floor.
    per_mz = log_uniform(rng, 0.15, 7.0) * (n_scans / (5 * sigma_scans) + 1)
    width = float(np.clip(IONS_PER_MAP / per_mz, 25, 300))
    low = float(np.clip(rng.lognormal(np.log(620), 0.4), 250, 1700))
    mz_range = (low, low + width)
    ions = random_ions(rng, int(per_mz * width), mz_range, rt[-1], sigma_scans * MINUTES_PER_SCAN)
    if is_varied and rng.random() < 0.5:
        scale = rng.lognormal(np.log(rng.uniform(0.7, 1.1)), rng.uniform(0, 0.15), len(ions))
        ions = replace(ions, atoms=ions.atoms * scale[:, None])
    ions += relatives_of(rng, ions)
    return render_map(ions, Instrument.random(rng), rt, mz_range, rng)


def mobility_map(rng: Generator) -> SimulatedMap:
    """A piece of a map with its truth, from the centroided frames of a random timsTOF."""
    sigma_scans = log_uniform(rng, 1.0, 7)
    rt = np.arange(int(np.clip(sigma_scans * rng.uniform(12, 22), 20, 100))) * MINUTES_PER_SCAN
    per_mz = log_uniform(rng, 1.5, 22) * (len(rt) / (5 * sigma_scans) + 1)
    width = float(np.clip(IONS_PER_MAP / per_mz, 15, 150))
    low = float(np.clip(rng.lognormal(np.log(680), 0.35), 300, 1500))
    mz_range = (low, low + width)
    ions = random_ions(rng, int(per_mz * width), mz_range, rt[-1], sigma_scans * MINUTES_PER_SCAN)
    ions += relatives_of(rng, ions)
    counts = np.minimum(rng.uniform(2, 5) * ions.height ** rng.uniform(0.7, 0.9), MAX_ION_COUNT)
    return render_mobility(replace(ions, height=counts), Tims.random(rng), rt, mz_range, rng)


def random_ions(
    rng: Generator, count: int, mz_range: MzRange, duration: float, sigma: float
) -> Ions:
    is_background = rng.random(count) < log_uniform(rng, 0.003, 0.15)
    mz = rng.uniform(mz_range[0] - 2, mz_range[1], count)
    charge = 1 + rng.choice(len(CHARGE_SHARES), count, p=rng.dirichlet(25 * CHARGE_SHARES))
    charge[is_background & (rng.random(count) < 0.7)] = 1
    charge = np.minimum(charge, (MAX_MASS / mz).astype(int))
    is_peptide = rng.random(count) > np.where(charge == 1, 0.4, 0.06)

    mass = (mz - PROTON) * charge
    # Labels and modifications move a whole sample's mass defect.
    defect = rng.normal(rng.normal(0, 0.04), (0.03 + 2.5e-5 * mass) * rng.uniform(1, 1.8))
    on_grid = np.round(mass / PEPTIDE_MASS_UNIT) * PEPTIDE_MASS_UNIT
    mass = np.where(is_peptide, on_grid + defect, mass)

    decades = rng.gamma(rng.uniform(1.2, 2.5), rng.uniform(0.3, 0.6), count)
    widths = rng.lognormal(0, rng.uniform(0.1, 0.4), count) * np.where(is_background, 60, 1)
    widths *= np.where(rng.random(count) < 0.04, rng.uniform(2, 5, count), 1)
    is_labelled = is_peptide & (rng.random() < 0.35)
    return Ions(
        mass=mass,
        charge=charge,
        atoms=_compositions(rng, mass, np.where(is_peptide, 0.06, 0.25)),
        height=0.6 * 10 ** np.minimum(decades, rng.uniform(3.5, 4.5, count)),
        apex=rng.uniform(-3 * sigma, duration + 2 * sigma, count),
        sigma=sigma * widths,
        skew=1 + rng.exponential(log_uniform(rng, 0.05, 0.8), count),
        tail=np.minimum(rng.lognormal(np.log(log_uniform(rng, 0.002, 0.1)), 0.8, count), 0.4),
        impurity=is_labelled * log_uniform(rng, 0.004, 0.06) * rng.integers(1, 4, count),
    )


def _compositions(rng: Generator, mass: FloatArray, spread: FloatArray) -> FloatArray:
    atoms = np.outer(mass, AVERAGINE_ATOMS_PER_DA)
    atoms *= rng.lognormal(0, spread[:, None], atoms.shape)
    # Outside peptides, sulphur stands in for the silicon and chlorine of contaminants.
    atoms[:, -1] = rng.poisson(atoms[:, -1] * log_uniform(rng, 0.6, 3) + 8 * spread**2)
    return atoms


def relatives_of(rng: Generator, ions: Ions) -> Ions:
    """The neighbours that are hardest to tell apart: isomers, deamidated forms and overlaps."""
    twins = ions.select(rng.random(len(ions)) < log_uniform(rng, 0.02, 0.2))
    count = len(twins)
    kind = rng.choice(3, count, p=[0.45, 0.3, 0.25])
    overlap = rng.integers(2, 6, count) * PEPTIDE_MASS_UNIT + rng.normal(0, 0.015, count)
    apart = rng.choice([-1, 1], count) * rng.uniform(3, 9, count)
    lag = np.choose(kind, [apart, rng.uniform(-1, 8, count), rng.normal(0, 1.5, count)])
    return replace(
        twins,
        mass=twins.mass + np.choose(kind, [0.0, DEAMIDATION, overlap]),
        apex=twins.apex + lag * twins.sigma,
        height=twins.height * rng.lognormal(np.where(kind == 1, -1.5, -0.5), 1.0),
    )
