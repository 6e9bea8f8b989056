"""What the lattice networks should answer, read from a simulation's truth."""

import numpy as np

from isoflow.arrays import FloatArray, IntArray
from isoflow.compiled import compiled
from isoflow.detectors.lattice.patches import TIME_BINS, Scene, patch_window
from isoflow.detectors.lattice.points import chromatogram
from isoflow.detectors.lattice.seeds import Seeds, isotope_place
from isoflow.simulate.render import NO_ION, SimulatedMap

NOT_AN_ISOTOPE = -1


def label_seeds(
    truth: SimulatedMap, scene: Scene, seeds: Seeds, slots: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Which isotope each seed is, and the share of each slot's signal that its ion gives.

    A seed is NOT_AN_ISOTOPE if it is noise, a labelling impurity, or has another charge.
    """
    ion, isotope = _main_sources(scene, seeds, truth.peak_ion, truth.peak_isotope, truth.peak_share)
    is_right = (ion != NO_ION) & (truth.ions.charge[ion] == seeds.charge) & (isotope >= 0)
    shares = _slot_shares(scene, seeds, slots, ion, truth.peak_ion, truth.peak_share)
    return np.where(is_right, isotope, NOT_AN_ISOTOPE), shares


@compiled
def _slot_points(scene: Scene, seeds: Seeds, seed: int, slot: float) -> IntArray:
    """The map's peaks that a patch compares with the seed in one slot."""
    start, stride = patch_window(seeds.apex[seed], seeds.width[seed], scene.peak_width)
    first = max(seeds.first[seed], start)
    found = np.empty(min(seeds.last[seed] + 1, start + TIME_BINS * stride) - first, np.int32)
    place, reach = isotope_place(seeds.mz[seed], seeds.charge[seed], slot, scene.tolerance)
    chromatogram(scene.points, place, reach, first, len(found), found)
    return scene.points.peak[found[found >= 0]]


@compiled
def _main_sources(
    scene: Scene, seeds: Seeds, peak_ion: IntArray, peak_isotope: IntArray, peak_share: FloatArray
) -> tuple[IntArray, IntArray]:
    ions, isotopes = np.full(len(seeds.mz), NO_ION), np.zeros(len(seeds.mz), np.int64)
    for seed in range(len(seeds.mz)):
        peaks, most = _slot_points(scene, seeds, seed, 0.0), 0.0
        for peak in peaks:
            ion = peak_ion[peak, 0]
            if most > 0 and ion == ions[seed]:
                continue
            signal = _signal_of(ion, peaks, scene.intensity, peak_ion, peak_share)
            if signal > most:
                most, ions[seed], isotopes[seed] = signal, ion, peak_isotope[peak, 0]
    return ions, isotopes


@compiled
def _slot_shares(
    scene: Scene,
    seeds: Seeds,
    slots: FloatArray,
    ions: IntArray,
    peak_ion: IntArray,
    peak_share: FloatArray,
) -> FloatArray:
    shares = np.zeros((len(seeds.mz), len(slots)), np.float32)
    for seed in range(len(seeds.mz)):
        for slot in range(len(slots)):
            peaks = _slot_points(scene, seeds, seed, slots[slot])
            if len(peaks):
                signal = _signal_of(ions[seed], peaks, scene.intensity, peak_ion, peak_share)
                shares[seed, slot] = min(signal / scene.intensity[peaks].sum(), 1.0)
    return shares


@compiled
def _signal_of(
    ion: int, peaks: IntArray, intensity: FloatArray, peak_ion: IntArray, peak_share: FloatArray
) -> float:
    signal = 0.0
    for peak in peaks:
        for source in range(peak_ion.shape[1]):
            if peak_ion[peak, source] == ion:
                signal += intensity[peak] * peak_share[peak, source]
    return signal
