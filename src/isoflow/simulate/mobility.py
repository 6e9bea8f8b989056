"""Simulated maps with ion mobility: raw frames, centroided, with the origin of each peak."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.peptides.mobility import usual_inv_k0
from isoflow.simulate.frames import RESPONSE, CountedFrame, Mobilities, Tims, count_ions
from isoflow.simulate.instrument import log_uniform
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import N_ISOTOPES, NO_ION, SimulatedMap, largest_two, true_areas
from isoflow.spectra.cleaning.frames import cluster_frame
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.spectrum import Spectrum

ISOTOPE_CODES = N_ISOTOPES + 1  # with the impurity below the monoisotope


def render_mobility(
    ions: Ions, tims: Tims, rt: FloatArray, mz_range: tuple[float, float], rng: Generator
) -> SimulatedMap:
    """An ion's height is how many of its highest isotope arrive at the apex."""
    gain = rng.lognormal(0, tims.spray_cv, len(rt))
    frames = count_ions(ions, _mobilities(ions, tims, rng), tims, rt, gain, mz_range, rng)
    spectra, *origins = zip(*(_centroided(frame, len(ions)) for frame in frames), strict=True)
    peaks = PeakMap.from_spectra(spectra)
    areas = RESPONSE * true_areas(ions, rt, gain * peaks.scan_durations())
    return SimulatedMap(peaks, ions, areas, *map(np.concatenate, origins))


def _mobilities(ions: Ions, tims: Tims, rng: Generator) -> Mobilities:
    """Each charge has its own trend over m/z, and the higher ones fold in more ways."""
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
    largest, is_present = largest_two(signal, np.searchsorted(peak, np.arange(len(maxima))))
    return (
        replace(raw, **centroids._asdict(), is_centroided=True),
        np.where(is_present, ion[largest] + NO_ION, NO_ION),
        isotope[largest] - 1,
        is_present * signal[largest] / np.bincount(peak, signal)[:, None],
    )
