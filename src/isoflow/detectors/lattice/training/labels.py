"""Training labels for the lattice networks, from a simulation's ground truth."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.detectors.lattice.patches import patch_window
from isoflow.detectors.lattice.points import chromatogram
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.slots import RT_BINS
from isoflow.detectors.lattice.tile_arrays import TileArrays, isotope_window
from isoflow.simulate.render import NO_ION, SimulatedMap

NOT_AN_ISOTOPE = -1


class Origins(NamedTuple):
    """The truth about each peak, in the form that compiled loops take."""

    intensity: FloatArray
    ion: IntArray
    isotope: IntArray
    share: FloatArray


def label_seeds(
    truth: SimulatedMap, arrays: TileArrays, seeds: Seeds, slots: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Which isotope each seed is, and the share of each slot's signal that its ion gives.

    A seed is NOT_AN_ISOTOPE if it is noise, a labelling impurity, or has another charge.
    """
    compared = seeds._replace(first=seeds.first.copy(), last=seeds.last.copy())
    _clip_to_patches(compared, arrays.peak_width)
    origins = Origins(truth.peaks.intensity, truth.peak_ion, truth.peak_isotope, truth.peak_share)
    ion, isotope = _main_sources(arrays, compared, origins)
    is_right = (ion != NO_ION) & (truth.ions.charge[ion] == seeds.charge) & (isotope >= 0)
    shares = _slot_shares(arrays, compared, slots, ion, origins)
    return np.where(is_right, isotope, NOT_AN_ISOTOPE), shares


@compiled
def _clip_to_patches(seeds: Seeds, peak_width: float) -> None:
    for seed in range(len(seeds.mz)):
        start, stride = patch_window(seeds, seed, peak_width)
        seeds.first[seed] = max(seeds.first[seed], start)
        seeds.last[seed] = min(seeds.last[seed], start + RT_BINS * stride - 1)


@compiled
def _slot_peaks(arrays: TileArrays, seeds: Seeds, seed: int, slot: float) -> IntArray:
    """The map's peaks in one slot of a seed."""
    start, mobility = seeds.first[seed], seeds.mobility[seed]
    found = np.empty(seeds.last[seed] + 1 - start, np.int32)
    expected, mz_tol = isotope_window(arrays.spacing, seeds.mz[seed], seeds.charge[seed], slot)
    count = chromatogram(arrays.points, expected, mz_tol, mobility, start, len(found), found)
    return arrays.points.peak[found[:count]]


@compiled
def _main_sources(arrays: TileArrays, seeds: Seeds, origins: Origins) -> tuple[IntArray, IntArray]:
    ions, isotopes = np.full(len(seeds.mz), NO_ION), np.zeros(len(seeds.mz), np.int64)
    for seed in range(len(seeds.mz)):
        peaks, most = _slot_peaks(arrays, seeds, seed, 0.0), 0.0
        for peak in peaks:
            ion = origins.ion[peak, 0]
            if most > 0 and ion == ions[seed]:
                continue
            signal = _signal_of(ion, peaks, origins)
            if signal > most:
                most, ions[seed], isotopes[seed] = signal, ion, origins.isotope[peak, 0]
    return ions, isotopes


@compiled
def _slot_shares(
    arrays: TileArrays, seeds: Seeds, slots: FloatArray, ions: IntArray, origins: Origins
) -> FloatArray:
    shares = np.zeros((len(seeds.mz), len(slots)), np.float32)
    for seed in range(len(seeds.mz)):
        for slot in range(len(slots)):
            peaks = _slot_peaks(arrays, seeds, seed, slots[slot])
            if len(peaks):
                signal = _signal_of(ions[seed], peaks, origins)
                shares[seed, slot] = min(signal / origins.intensity[peaks].sum(), 1.0)
    return shares


@compiled
def _signal_of(ion: int, peaks: IntArray, origins: Origins) -> float:
    signal = 0.0
    for peak in peaks:
        for source in range(origins.ion.shape[1]):
            if origins.ion[peak, source] == ion:
                signal += origins.intensity[peak] * origins.share[peak, source]
    return signal
