"""Measuring simulated ions as a trapped ion mobility TOF does: by counting them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT
from isoflow.peptides.mobility import usual_inv_k0
from isoflow.simulate import render
from isoflow.simulate.instrument import log_uniform
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import NO_ION, SimulatedMap
from isoflow.spectra.cleaning.frames import cluster_frame
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.strips import MzRange
from isoflow.spectra.spectrum import Spectrum

ROOT_MZ_STEP = 8e-5  # the digitiser's step, in the square root of m/z
RESPONSE = 50  # the mean signal of one ion
RESOLVED_SCATTERS = 2.5  # ions of one scan that are closer than this give one point
TAIL_LENGTH = 0.04  # in 1/K0
RINGING_SHIFT = 50e-6  # of the m/z
FEWEST_IONS = 0.2  # an isotope that gives fewer at its apex is left to the strays
ISOTOPE_CODES = render.N_ISOTOPES + 1  # with the impurity below the monoisotope


@dataclass(frozen=True)
class Tims:
    """The defaults are a well-behaved timsTOF."""

    mz_scatter: float = 9e-6  # of one ion, at a resolution near 45,000
    mobility_scatter: float = 0.011
    scan_step: float = 0.0014  # 1/K0
    stray_ions: float = 100  # for each m/z and frame
    stray_scatter: float = 0.25  # in 1/K0, about the mobilities of the sample's ions
    stray_peptides: float = 0.0  # the share of strays that lie where peptides do
    tailing: float = 0.0  # the share of ions that trail towards lower 1/K0
    ringing: float = 0.0  # the detector's echoes for each ion, a little higher in m/z
    saturation: float = np.inf  # the most ions that one point can show
    spray_cv: float = 0.0

    @classmethod
    def random(cls, rng: Generator) -> Self:
        return cls(
            mz_scatter=log_uniform(rng, 6e-6, 14e-6),
            mobility_scatter=log_uniform(rng, 0.006, 0.016),
            scan_step=log_uniform(rng, 0.0007, 0.003),
            stray_ions=log_uniform(rng, 20, 300),
            stray_scatter=0.03,
            stray_peptides=0.5,
            tailing=log_uniform(rng, 0.01, 0.15),
            ringing=log_uniform(rng, 0.001, 0.04),
            saturation=log_uniform(rng, 300, 5000),
            spray_cv=log_uniform(rng, 0.02, 0.3),
        )


class Mobilities(NamedTuple):
    """For each ion, in 1/K0. A share of it may be folded another way, and lie `shift` apart."""

    inv_k0: FloatArray
    scatter: FloatArray
    conformer_share: FloatArray
    conformer_shift: FloatArray


class CountedFrame(NamedTuple):
    """A raw frame, and for each ion that arrived in it its point, its signal and its origin."""

    spectrum: Spectrum
    point: IntArray
    signal: FloatArray
    ion: IntArray  # or NO_ION
    isotope: IntArray


def render_mobility(
    ions: Ions, tims: Tims, rt: FloatArray, mz_range: MzRange, rng: Generator
) -> SimulatedMap:
    """The map of the ions' centroided frames, with the origin of each peak."""
    gain = rng.lognormal(0, tims.spray_cv, len(rt))
    frames = count_ions(ions, _mobilities(ions, tims, rng), tims, rt, gain, mz_range, rng)
    spectra, *origins = zip(*(_centroided(frame, len(ions)) for frame in frames), strict=True)
    peaks = PeakMap.from_spectra(spectra)
    areas = RESPONSE * render.true_areas(ions, rt, gain * peaks.scan_durations())
    return SimulatedMap(peaks, ions, areas, *map(np.concatenate, origins))


def count_ions(
    ions: Ions,
    mobilities: Mobilities,
    tims: Tims,
    rt: FloatArray,
    gain: FloatArray,
    mz_range: MzRange,
    rng: Generator,
) -> Iterator[CountedFrame]:
    """A raw frame for each time. An ion's height is its highest isotope's count at the apex."""
    heights, shifts = render.isotope_heights(ions)
    source_ion, column = np.nonzero(heights > FEWEST_IONS)
    heights = heights[source_ion, column]
    centres = ions.mz[source_ion] + shifts[source_ion, column] / ions.charge[source_ion]
    for number, time in enumerate(rt):
        elution = ions.elution(np.arange(len(ions)), np.full(len(ions), time))
        counts = rng.poisson(heights * elution[source_ion] * gain[number])
        source = np.repeat(np.arange(len(heights)), counts)
        mz = centres[source] * (1 + tims.mz_scatter * rng.standard_normal(len(source)))
        inv_k0 = _arrival_mobilities(mobilities, source_ion[source], tims, rng)
        echo = np.flatnonzero(rng.random(len(source)) < tims.ringing)
        stray_mz, stray_inv_k0 = _strays(ions, mobilities, tims, mz_range, rng)
        mz = np.concatenate([mz, mz[echo] * (1 + RINGING_SHIFT), stray_mz])
        inv_k0 = np.concatenate([inv_k0, inv_k0[echo], stray_inv_k0])
        ion, isotope = np.full(len(mz), NO_ION), np.zeros(len(mz), int)
        ion[: len(source)], isotope[: len(source)] = source_ion[source], column[source] - 1

        kept = np.flatnonzero((mz >= mz_range[0]) & (mz < mz_range[1]))
        scan = np.rint(inv_k0[kept] / tims.scan_step)
        order = np.argsort(scan * 1e4 + mz[kept])
        kept, signal = kept[order], rng.gamma(3, RESPONSE / 3, len(kept))
        point, at_mz, intensity, mobility = _digitise(scan[order], mz[kept], signal, tims)
        native_id = f"frame={number + 1}"
        spectrum = Spectrum(native_id, number, 1, time, at_mz, intensity, mobility=mobility)
        yield CountedFrame(spectrum, point, signal, ion[kept], isotope[kept])


def _arrival_mobilities(
    mobilities: Mobilities, ion: IntArray, tims: Tims, rng: Generator
) -> FloatArray:
    inv_k0 = mobilities.inv_k0[ion] + mobilities.scatter[ion] * rng.standard_normal(len(ion))
    chance = rng.random(len(ion))
    inv_k0 += (chance < mobilities.conformer_share[ion]) * mobilities.conformer_shift[ion]
    trailing = np.flatnonzero(chance > 1 - tims.tailing)
    inv_k0[trailing] -= rng.exponential(TAIL_LENGTH, len(trailing))
    return np.asarray(inv_k0)


def _strays(
    ions: Ions, mobilities: Mobilities, tims: Tims, mz_range: MzRange, rng: Generator
) -> tuple[FloatArray, FloatArray]:
    """Single ions, of noise and of peptides that are too faint to show."""
    count = rng.poisson(tims.stray_ions * (mz_range[1] - mz_range[0])) if len(ions) else 0
    like, mz = rng.integers(0, max(len(ions), 1), count), rng.uniform(*mz_range, count)
    step = PEPTIDE_MASS_UNIT / ions.charge[like]
    on_grid = ions.mz[like] + step * np.rint((mz - ions.mz[like]) / step)
    is_noise = rng.random(count) < 1 - tims.stray_peptides
    mz = np.where(is_noise, mz, on_grid + step * rng.normal(0, 0.04, count))
    return mz, mobilities.inv_k0[like] + rng.normal(0, tims.stray_scatter, count)


def _digitise(
    scan: FloatArray, mz: FloatArray, signal: FloatArray, tims: Tims
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Each ion's point, and the points' m/z, intensity and 1/K0. The ions come sorted."""
    is_start = np.ones(len(mz), bool)
    is_resolved = np.diff(mz) > RESOLVED_SCATTERS * tims.mz_scatter * mz[1:]
    is_start[1:] = (np.diff(scan) > 0) | is_resolved
    point = np.cumsum(is_start) - 1
    total = np.bincount(point, signal)
    root = np.rint(np.sqrt(np.bincount(point, signal * mz) / total) / ROOT_MZ_STEP) * ROOT_MZ_STEP
    intensity = np.ceil(total / (1 + total / (RESPONSE * tims.saturation))).astype(np.float32)
    return point, root**2, intensity, scan[is_start] * tims.scan_step


def _mobilities(ions: Ions, tims: Tims, rng: Generator) -> Mobilities:
    """Random mobilities. Each charge has its trend over m/z; higher ones have more conformers."""
    count, charge = len(ions), ions.charge
    by_charge = np.where(charge == 1, 1.27, np.where(charge == 2, 1.0, 0.93))
    trend = usual_inv_k0(ions.mz) * by_charge ** rng.uniform(0.6, 1.2)
    spread = rng.uniform(0.025, 0.06) * np.where(charge > 2, 1.5, 1)
    has_conformer = rng.random(count) < log_uniform(rng, 0.03, 0.2) * np.minimum(charge - 1, 3)
    return Mobilities(
        inv_k0=trend * rng.normal(1, spread),
        scatter=tims.mobility_scatter * rng.lognormal(0, 0.2, count),
        conformer_share=has_conformer * rng.uniform(0, 0.5, count),
        conformer_shift=rng.normal(0, 0.04, count),
    )


def _centroided(
    frame: CountedFrame, n_ions: int
) -> tuple[Spectrum, IntArray, IntArray, FloatArray]:
    """The frame's peaks, and the ion, isotope and share of the two largest parts of each."""
    raw = frame.spectrum
    assert raw.mobility is not None
    clusters = cluster_frame(raw.mz, raw.intensity, raw.mobility)
    centroids, maxima = clusters.centroids()
    peak_of_point = np.full(len(raw.mz), -1)
    peak_of_point[clusters.rows] = np.append(np.argsort(maxima), -1)[clusters.peak]

    shape = (len(maxima), n_ions + 1, ISOTOPE_CODES)
    peak = peak_of_point[frame.point]
    arrivals = (peak, frame.ion - NO_ION, frame.isotope + 1)
    codes = np.ravel_multi_index([column[peak >= 0] for column in arrivals], np.maximum(shape, 1))
    parts, part = np.unique(codes, return_inverse=True)
    signal = np.bincount(part, frame.signal[peak >= 0]).astype(float)
    peak, ion, isotope = np.unravel_index(parts, np.maximum(shape, 1))
    largest, is_present = render.largest_two(signal, np.searchsorted(peak, np.arange(len(maxima))))
    return (
        replace(raw, **centroids._asdict(), is_centroided=True),
        np.where(is_present, ion[largest] + NO_ION, NO_ION),
        isotope[largest] - 1,
        is_present * signal[largest] / np.bincount(peak, signal)[:, None],
    )
