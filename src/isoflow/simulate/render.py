"""Measuring simulated ions: from the truth to a map, keeping track of each peak's origin."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, expand_ranges
from isoflow.peptides.isotopes import isotope_envelopes
from isoflow.peptides.masses import CARBON_13_STEP
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.strips import MzRange

N_ISOTOPES = 18
FAINTEST = 0.35  # signal below this share of the floor is never lifted over it by noise
FLOOR_INTENSITY = 1e4
NO_ION = -1


@dataclass(frozen=True)
class SimulatedMap:
    """A map, with the ions that it was made from and the origin of each peak."""

    peaks: PeakMap
    ions: Ions
    ion_area: FloatArray  # of all isotopes over all scans, the part below the floor included
    # The two largest contributors to each peak: ion (or NO_ION), isotope and share of the peak.
    peak_ion: IntArray
    peak_isotope: IntArray
    peak_share: FloatArray


class Signals(NamedTuple):
    scan: IntArray
    mz: FloatArray
    intensity: FloatArray
    ion: IntArray
    isotope: IntArray

    @classmethod
    def without_ion(cls, scan: IntArray, mz: FloatArray, intensity: FloatArray) -> "Signals":
        return cls(scan, mz, intensity, np.full(len(scan), NO_ION), np.zeros(len(scan), int))

    def select(self, rows: IntArray | BoolArray) -> "Signals":
        return Signals._make(column[rows] for column in self)


def render_map(
    ions: Ions, instrument: Instrument, rt: FloatArray, mz_range: MzRange, rng: Generator
) -> SimulatedMap:
    gain, floor = instrument.scan_conditions(len(rt), rng)
    signals = _ion_signals(ions, instrument, rt, gain, floor, rng)
    side_lobes = _side_lobes(signals, instrument, floor, rng)
    parts = signals, side_lobes, _noise(instrument, floor, mz_range, rng)
    signals = Signals._make(np.concatenate(columns) for columns in zip(*parts, strict=True))
    signals = signals.select((signals.mz >= mz_range[0]) & (signals.mz < mz_range[1]))
    signals = signals.select(np.argsort(signals.scan * 1e5 + signals.mz, kind="stable"))

    starts = _unresolved_groups(signals, instrument)
    intensity = np.add.reduceat(signals.intensity, starts)
    mz = np.add.reduceat(signals.intensity * signals.mz, starts) / intensity
    scan = signals.scan[starts]
    snr = intensity / floor[scan]
    is_dropped = rng.random(len(scan)) < instrument.dropout * np.minimum(3 / snr, 1)
    kept = np.flatnonzero((snr > rng.normal(1, 0.07, len(scan))) & ~is_dropped)

    sources, is_present = largest_two(signals.intensity, starts)
    sources, is_present = sources[kept], is_present[kept]
    offsets = np.searchsorted(scan[kept], np.arange(len(rt) + 1))
    peaks = PeakMap(rt, offsets, mz[kept], intensity[kept] * FLOOR_INTENSITY)
    return SimulatedMap(
        peaks,
        ions,
        FLOOR_INTENSITY * true_areas(ions, rt, gain * peaks.scan_durations()),
        peak_ion=np.where(is_present, signals.ion[sources], NO_ION),
        peak_isotope=signals.isotope[sources],
        peak_share=is_present * signals.intensity[sources] / intensity[kept, None],
    )


def isotope_heights(ions: Ions) -> tuple[FloatArray, FloatArray]:
    """Height and mass shift of each ion's isotopes, from the one below the monoisotope."""
    shares, shifts = isotope_envelopes(ions.atoms, N_ISOTOPES)
    shares = np.pad(shares, ((0, 0), (1, 0)))
    shares[:, :-1] += ions.impurity[:, None] * shares[:, 1:]
    shifts = np.pad(shifts, ((0, 0), (1, 0)), constant_values=-CARBON_13_STEP)
    return ions.height[:, None] * shares / shares.max(axis=1, keepdims=True), shifts


def true_areas(ions: Ions, rt: FloatArray, scan_weights: FloatArray) -> FloatArray:
    """Each ion's area over all isotopes and scans: its heights times the scans' weights."""
    elution = ions.elution(np.arange(len(ions))[:, None], rt)
    heights = isotope_heights(ions)[0][:, 1:].sum(axis=1)
    return np.asarray(heights * (elution * scan_weights).sum(axis=1))


def _ion_signals(
    ions: Ions,
    instrument: Instrument,
    rt: FloatArray,
    gain: FloatArray,
    floor: FloatArray,
    rng: Generator,
) -> Signals:
    heights, shifts = isotope_heights(ions)
    heights *= (heights / ions.height[:, None]) ** instrument.suppression
    heights *= rng.lognormal(0, 0.6 * instrument.intensity_cv, heights.shape)
    faintest = FAINTEST * np.quantile(floor / gain, 0.1)
    ion, column = np.nonzero(heights > faintest)
    height = heights[ion, column]
    centre = ions.mz[ion] + shifts[ion, column] / ions.charge[ion]
    bias = 1e-6 * instrument.bias_ppm * rng.standard_t(4, len(ion)) / (1 + height / 50) ** 0.2
    centre *= 1 + bias

    rise, fall = ions.time_above(ion, faintest / height)
    trace, scan = expand_ranges(np.searchsorted(rt, rise), np.searchsorted(rt, fall))
    snr = height[trace] * ions.elution(ion[trace], rt[scan]) * gain[scan] / floor[scan]
    is_visible = snr > FAINTEST
    trace, scan, snr = trace[is_visible], scan[is_visible], snr[is_visible]

    faint_ppm = instrument.faint_jitter_ppm / np.maximum(snr, 1) ** 0.6
    ppm = np.hypot(instrument.jitter_ppm, faint_ppm)
    ppm *= (centre[trace] / 700) ** instrument.resolution_falloff * rng.standard_t(6, len(scan))
    spread = np.sqrt(0.2**2 + instrument.counting_noise**2 * snr)
    snr = snr * rng.lognormal(0, instrument.intensity_cv, len(scan)) + rng.normal(0, spread)
    intensity = np.maximum(snr, 0.01) * floor[scan]
    return Signals(scan, centre[trace] * (1 + 1e-6 * ppm), intensity, ion[trace], column[trace] - 1)


def _side_lobes(
    signals: Signals, instrument: Instrument, floor: FloatArray, rng: Generator
) -> Signals:
    strong = np.flatnonzero(signals.intensity * instrument.side_lobes > 0.5 * floor[signals.scan])
    orders = np.array([-2, -1, 1, 2])
    parents, order = signals.select(np.repeat(strong, len(orders))), np.tile(orders, len(strong))
    widths = order * rng.uniform(1.6, 3.5) + rng.normal(0, rng.uniform(0.02, 0.3), len(order))
    heights = instrument.side_lobes / order**2 * rng.lognormal(0, 0.4, len(order))
    mz = parents.mz + widths * instrument.peak_width_mz(parents.mz)
    return Signals.without_ion(parents.scan, mz, parents.intensity * heights)


def _noise(instrument: Instrument, floor: FloatArray, mz_range: MzRange, rng: Generator) -> Signals:
    count = rng.poisson(instrument.noise_density * (mz_range[1] - mz_range[0]) * len(floor))
    scan = rng.integers(0, len(floor), count)
    snr = 0.95 + rng.exponential(rng.uniform(0.1, 0.6), count)
    return Signals.without_ion(scan, rng.uniform(*mz_range, count), snr * floor[scan])


def _unresolved_groups(signals: Signals, instrument: Instrument) -> IntArray:
    """Where each run of sorted signals starts that the analyser reports as one peak."""
    imbalance = abs(np.diff(np.log10(signals.intensity)))
    needed = instrument.peak_width_mz(signals.mz[1:]) * (0.9 + 0.25 * imbalance)
    is_start = np.ones(len(signals.mz), bool)
    is_start[1:] = (np.diff(signals.scan) > 0) | (np.diff(signals.mz) > needed)
    return np.flatnonzero(is_start)


def largest_two(intensity: FloatArray, starts: IntArray) -> tuple[IntArray, BoolArray]:
    """For each group of signals, the rows of its two largest, and whether it has them."""
    sizes = np.diff(starts, append=len(intensity))
    group = np.repeat(np.arange(len(starts)), sizes)
    order = np.argsort(group + 1 / (2 + intensity), kind="stable")
    is_present = sizes[:, None] > np.arange(2)
    return order[starts[:, None] + np.arange(2) * is_present], is_present
