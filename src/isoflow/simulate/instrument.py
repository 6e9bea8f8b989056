"""Simulated instruments. Their variety is what carries a network over to real data."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import FloatArray

TOF_SHARE = 0.2  # of the random instruments


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@dataclass(frozen=True)
class Instrument:
    """The defaults are a well-behaved Orbitrap. Intensities are in units of the noise floor."""

    resolution: float = 60_000  # at m/z 400
    resolution_falloff: float = 0.5  # the power of m/z: 0 for TOF, 0.5 Orbitrap, 1 FT-ICR
    jitter_ppm: float = 0.4  # of a strong peak from scan to scan
    faint_jitter_ppm: float = 2.5  # more of it, for a peak at the floor
    bias_ppm: float = 0.3  # an isotope's own error, alike in every scan
    intensity_cv: float = 0.05
    counting_noise: float = 0.15  # times the square root of the intensity
    suppression: float = 0.0  # how much minor isotopes are under-reported
    spray_cv: float = 0.03  # fluctuation that a whole scan shares
    spray_failures: float = 0.0  # the chance that one starts in a scan
    floor_swing: float = 0.0  # standard deviation of the logarithm of the floor over time
    dropout: float = 0.0  # the chance that a faint peak goes unreported
    noise_density: float = 0.2  # noise peaks for each m/z and scan
    side_lobes: float = 0.0  # their height beside the peak's

    @classmethod
    def random(cls, rng: Generator) -> Self:
        def sometimes(chance: float, low: float, high: float) -> float:
            return log_uniform(rng, low, high) if rng.random() < chance else 0.0

        is_tof = rng.random() < TOF_SHARE
        return cls(
            resolution=log_uniform(rng, *((15e3, 60e3) if is_tof else (22e3, 170e3))),
            resolution_falloff=0.0 if is_tof else float(rng.choice([0.5, 1.0], p=[0.85, 0.15])),
            jitter_ppm=log_uniform(rng, *((0.8, 4) if is_tof else (0.1, 1.2))),
            faint_jitter_ppm=log_uniform(rng, *((5, 16) if is_tof else (0.7, 5))),
            bias_ppm=log_uniform(rng, *((0.5, 3) if is_tof else (0.2, 1.5))),
            intensity_cv=log_uniform(rng, 0.02, 0.2),
            counting_noise=log_uniform(rng, 0.05, 0.5),
            suppression=0.0 if is_tof else sometimes(0.6, 0.02, 0.2),
            spray_cv=log_uniform(rng, 0.02, 0.45),
            spray_failures=sometimes(0.25, 0.005, 0.08),
            floor_swing=sometimes(0.8, 0.1, 1.0),
            dropout=sometimes(0.6, 0.01, 0.2),
            noise_density=sometimes(0.85, 0.03, 10.0 if is_tof else 3.0),
            side_lobes=sometimes(0.4, 0.003, 0.06),
        )

    def peak_width_mz(self, mz: FloatArray) -> FloatArray:
        return np.asarray(mz / self.resolution * (mz / 400) ** self.resolution_falloff)

    def scan_conditions(self, n_scans: int, rng: Generator) -> tuple[FloatArray, FloatArray]:
        """The spray's gain and the noise floor in each scan."""
        gain = rng.lognormal(0, self.spray_cv, n_scans)
        for start in np.flatnonzero(rng.random(n_scans) < self.spray_failures):
            gain[start : start + rng.geometric(0.5)] *= log_uniform(rng, 0.005, 0.4)
        knots = rng.normal(0, self.floor_swing, 2 + n_scans // int(rng.integers(3, 30)))
        swing = np.interp(np.linspace(0, len(knots) - 1, n_scans), np.arange(len(knots)), knots)
        # Gain control fills the trap for longer when ions are few, which lowers the floor.
        return gain, np.exp(swing) * np.maximum(gain, 0.1) ** rng.uniform(0, 1)
