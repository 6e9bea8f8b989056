"""What the networks see of a seed: its neighbours on the lattice of its charge.

A patch has a row for each slot (a number of isotope steps from the seed), which gives that
slot's intensity over time and how well it agrees with the seed. The seed's context follows.
"""

import math
from typing import NamedTuple

import numpy as np

from isoflow.arrays import FloatArray, IntArray
from isoflow.chemistry import PEPTIDE_MASS_UNIT, PROTON
from isoflow.compiled import compiled
from isoflow.detectors.lattice.points import Points, arrange_points, chromatogram
from isoflow.detectors.lattice.seeds import Seeds, isotope_place
from isoflow.spectra.peakmap import first_at_least
from isoflow.spectra.tiling import Tile

TIME_BINS = 7
SLOT_INPUTS = TIME_BINS + 5
CONTEXT_INPUTS = TIME_BINS + 17
NEIGHBOURHOOD_MZ = 2.0


class Scene(NamedTuple):
    """A tile in the form that compiled loops take."""

    points: Points
    offsets: IntArray
    mz: FloatArray
    intensity: FloatArray
    noise: FloatArray
    tolerance: float  # relative
    peak_width: float

    @classmethod
    def of(cls, tile: Tile) -> "Scene":
        peaks, survey = tile.peaks, tile.survey
        arrays = (peaks.offsets, peaks.mz, peaks.intensity, survey.noise)
        return cls(arrange_points(peaks), *arrays, survey.tolerance_ppm * 1e-6, survey.peak_width)


def patch_size(slots: FloatArray) -> int:
    return len(slots) * SLOT_INPUTS + CONTEXT_INPUTS


def gather_patches(scene: Scene, seeds: Seeds, slots: FloatArray, spare: int = 0) -> FloatArray:
    """A patch for each seed, with `spare` zeros at its end for the caller to fill."""
    patches = np.zeros((len(seeds.mz), patch_size(slots) + spare), np.float32)
    _fill_slots(scene, seeds, slots, patches)
    _fill_context(scene, seeds, len(slots) * SLOT_INPUTS, patches)
    return patches


@compiled
def patch_window(apex: int, width: float, peak_width: float) -> tuple[int, int]:
    """A patch's first scan and its scans for each time bin, so that any peak fills it alike."""
    stride = max(1, int(min(max(width, 0.6 * peak_width), 2.5 * peak_width) / 3 + 0.5))
    return apex - TIME_BINS * stride // 2, stride


@compiled
def _squash(ratio: float) -> float:
    """An intensity ratio on a scale from 0 to 2, with equality at 1 and detail near 0."""
    root = math.sqrt(ratio)
    return 2 * root / (1 + root)


@compiled
def _fill_slots(scene: Scene, seeds: Seeds, slots: FloatArray, patches: FloatArray) -> None:
    points = scene.points
    longest = TIME_BINS * patch_window(0, math.inf, scene.peak_width)[1]
    found, profile = np.empty(longest, np.int32), np.empty(longest)
    for seed in range(len(seeds.mz)):
        mz, charge, height = seeds.mz[seed], seeds.charge[seed], seeds.height[seed]
        start, stride = patch_window(seeds.apex[seed], seeds.width[seed], scene.peak_width)
        length = TIME_BINS * stride
        first = max(seeds.first[seed] - start, 0)
        stop = min(seeds.last[seed] - start + 1, length)
        chromatogram(points, mz, mz * scene.tolerance, start, length, found)
        seed_norm = 1e-12
        for step in range(first, stop):
            profile[step] = points.intensity[found[step]] / height if found[step] >= 0 else 0.0
            seed_norm += profile[step] ** 2

        for slot in range(len(slots)):
            place, reach = isotope_place(mz, charge, slots[slot], scene.tolerance)
            if chromatogram(points, place, reach, start, length, found) == 0:
                continue
            column = slot * SLOT_INPUTS
            for time_bin in range(TIME_BINS):
                total = 0.0
                for step in range(time_bin * stride, (time_bin + 1) * stride):
                    if found[step] >= 0:
                        total += points.intensity[found[step]]
                if total > 0:
                    patches[seed, column + time_bin] = _squash(total / (stride * height))
            product, norm, covered, error, error_square = 0.0, 0.0, 0.0, 0.0, 0.0
            for step in range(first, stop):
                if found[step] >= 0:
                    level = points.intensity[found[step]] / height
                    miss = (points.mz[found[step]] - place) / reach
                    weight = level * profile[step]
                    product += weight
                    norm += level**2
                    covered += profile[step] ** 2
                    error += weight * miss
                    error_square += weight * miss**2
            if product > 0:
                column += TIME_BINS
                error /= product
                patches[seed, column] = _squash(product / covered)
                patches[seed, column + 1] = covered / seed_norm
                cosine = product / math.sqrt(norm * seed_norm)
                patches[seed, column + 2] = 1 - math.sqrt(max(1 - cosine, 0.0))
                patches[seed, column + 3] = error
                patches[seed, column + 4] = 1 - math.sqrt(error_square / product)


@compiled
def _fill_context(scene: Scene, seeds: Seeds, first_column: int, patches: FloatArray) -> None:
    for seed in range(len(seeds.mz)):
        mz, charge, height = seeds.mz[seed], seeds.charge[seed], seeds.height[seed]
        apex = seeds.apex[seed]
        start, stride = patch_window(apex, seeds.width[seed], scene.peak_width)
        for time_bin in range(TIME_BINS):
            scan = start + time_bin * stride + stride // 2
            is_in_run = 0 <= scan < len(scene.noise)
            floor = _squash(scene.noise[scan] / height) if is_in_run else 2.0
            patches[seed, first_column + time_bin] = floor

        # A crowd makes chance partners likely; a giant close by makes the seed its side lobe.
        crowd, close, near = 0, 0.0, 0.0
        stop = scene.offsets[apex + 1]
        low = first_at_least(scene.mz, scene.offsets[apex], stop, mz - NEIGHBOURHOOD_MZ)
        for peak in range(low, stop):
            distance = abs(scene.mz[peak] - mz)
            if distance > NEIGHBOURHOOD_MZ:
                break
            crowd += 1
            if distance > mz * scene.tolerance:
                near = max(near, scene.intensity[peak])
                if distance < mz * 1e-4:
                    close = max(close, scene.intensity[peak])

        mass = max((mz - PROTON) * charge, 1.0)
        phase = 2 * math.pi * mass / PEPTIDE_MASS_UNIT
        context = (
            math.log(mass / 1500),
            _squash(mass / 1800),  # the second isotope's expected height beside the first
            math.log(mz / 700),
            1 / charge,
            math.cos(phase),
            math.sin(phase),
            math.log(np.float64(height) / scene.noise[apex]),
            math.log(seeds.n_points[seed]),
            math.log(seeds.width[seed] / scene.peak_width),
            min((apex - seeds.first[seed]) / stride, 5.0),
            min((seeds.last[seed] - apex) / stride, 5.0),
            math.log(stride),
            math.log(scene.peak_width),
            math.log(scene.tolerance * 1e5),
            math.log(1 + crowd),
            math.log(1 + close / height),
            math.log(1 + near / height),
        )
        for place in range(len(context)):
            patches[seed, first_column + TIME_BINS + place] = context[place]
