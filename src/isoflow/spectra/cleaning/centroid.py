"""From a spectrum as it was stored to sorted, positive centroids."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.compiled import compiled
from isoflow.spectra.spectrum import Spectrum

MAX_SAMPLING_STEP = 0.1  # m/z; ion traps, the coarsest, sample just under this
PROBED_POINTS = 15


def is_part_of_frame(spectrum: Spectrum) -> bool:
    return spectrum.level == 1 and bool(spectrum.inv_k0) and spectrum.mobility is None


def whole_frames(spectra: Iterator[Spectrum]) -> Iterator[Spectrum]:
    """Join the MS1 scans of a frame, where a file has a spectrum for each mobility."""

    def frame_rt(spectrum: Spectrum) -> float | None:
        return spectrum.rt if is_part_of_frame(spectrum) else None

    for rt, group in groupby(spectra, frame_rt):
        if rt is None:
            yield from group
            continue
        scans = list(group)
        yield replace(
            scans[0],
            mz=np.concatenate([scan.mz for scan in scans]),
            intensity=np.concatenate([scan.intensity for scan in scans]),
            mobility=np.concatenate([np.full(len(scan.mz), scan.inv_k0) for scan in scans]),
        )


def centroided(spectrum: Spectrum) -> Spectrum:
    """The spectrum with positive peaks sorted by m/z. Profiles and frames are peak-picked."""
    if spectrum.mobility is not None:
        return _centroided_frame(spectrum, spectrum.mobility)
    mz: FloatArray = np.array(spectrum.mz, np.float64)
    intensity: FloatArray = np.array(spectrum.intensity, np.float32)
    if np.count_nonzero(mz[1:] < mz[:-1]):
        order = np.argsort(mz, kind="stable")
        mz, intensity = mz[order], intensity[order]
    if not spectrum.is_centroided and is_profile(mz, intensity):
        mz, intensity = _pick_peaks(mz, intensity)
    if len(mz) and not (mz[0] > 0 and intensity.min() > 0):
        is_signal = (intensity > 0) & (mz > 0)
        mz, intensity = mz[is_signal], intensity[is_signal]
    return replace(spectrum, mz=mz, intensity=intensity, is_centroided=True)


def _centroided_frame(spectrum: Spectrum, mobility: FloatArray) -> Spectrum:
    from isoflow.spectra.cleaning.frames import cluster_frame  # which imports numba

    if spectrum.level == 1:
        peaks, _ = cluster_frame(spectrum.mz, spectrum.intensity, mobility).centroids()
        return replace(spectrum, **peaks._asdict(), is_centroided=True)
    # Fragments have their precursor's mobility. Without that axis, even a single ion is kept.
    peaks, _ = cluster_frame(spectrum.mz, spectrum.intensity, 0 * mobility).centroids()
    mz, intensity, _ = peaks
    return replace(spectrum, mz=mz, intensity=intensity, mobility=None, is_centroided=True)


def is_profile(mz: FloatArray, intensity: FloatArray) -> bool:
    """Whether the highest points lie on an even, fine grid, with signal next to them."""
    if len(mz) < 3:
        return False
    inner = 1 + np.argsort(intensity[1:-1], kind="stable")[-PROBED_POINTS:]
    inner = inner[intensity[inner] > 0]
    left, right = mz[inner] - mz[inner - 1], mz[inner + 1] - mz[inner]
    on_grid = (right < MAX_SAMPLING_STEP) & (abs(left - right) < 0.3 * right)
    has_flank = intensity[inner - 1] + intensity[inner + 1] > 0
    return 2 * int(np.count_nonzero(on_grid & has_flank)) > len(inner)


@compiled
def _pick_peaks(mz: FloatArray, intensity: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Three-point Gaussian interpolation of each local maximum."""
    centres, heights = np.empty_like(mz), np.empty_like(intensity)
    count = 0
    for point in range(len(mz)):
        top = intensity[point]
        left = mz[point] - mz[point - 1] if point > 0 else math.inf
        right = mz[point + 1] - mz[point] if point + 1 < len(mz) else math.inf
        # Where zeros were left out, the next stored point may belong to another peak.
        reach = min(1.6 * min(left, right), MAX_SAMPLING_STEP)
        before = intensity[point - 1] if 0 < left <= reach else 0.0
        after = intensity[point + 1] if 0 < right <= reach else 0.0
        if top <= before or top < after:
            continue
        shift, height = 0.0, float(top)
        if before > 0 and after > 0:
            rise, fall = math.log(top / before) / left, math.log(after / top) / right
            curvature = (fall - rise) / (left + right)
            slope = rise + curvature * left
            shift = -slope / (2 * curvature)
            height *= math.exp(min(slope * shift / 2, 0.5))
        elif before > 0:
            shift = -left * before / (before + top)
        elif after > 0:
            shift = right * after / (after + top)
        centres[count], heights[count] = mz[point] + shift, height
        count += 1
    return centres[:count], heights[:count]
