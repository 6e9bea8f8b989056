"""A run's MS/MS peaks, with how much a match to each of them would mean."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.processes import in_processes
from isoflow.identify.precursors.queries import USUAL_CHARGES
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import CARBON_13_STEP
from isoflow.spectra.spectrum import MAX_MZ

SCANS_PER_BATCH = 2000
MAX_PEAKS = 400  # of a scan
LOW_RESOLUTION_PEAKS = 10  # in a neighbourhood; with more, nearly every ion would match one
NEIGHBOURHOOD = 50.0  # m/z on either side, over which peaks are counted
STRIDE = 2.0 * MAX_MZ  # puts all scans on one axis
MAX_ISOTOPE_RATIO = 1.5  # of a fragment's heavier isotope to its lighter one
# In daltons: how far a precursor's isotopes reach, and the side chains that a reduced one loses.
PRECURSOR_ISOTOPES, SIDE_CHAIN_LOSSES = 4.5, 60.5
LONE, SINGLY_CHARGED, DOUBLY_CHARGED, HEAVY = ISOTOPE_ROLES = range(4)


@dataclass(frozen=True)
class Peaks:
    scan: IntArray
    mz: FloatArray
    intensity: FloatArray
    quantile: FloatArray  # the share of its scan's peaks that are at least as tall
    density: FloatArray  # of peaks that a wrong ion meets here, for each unit of m/z
    role: IntArray  # one of ISOTOPE_ROLES
    total: FloatArray  # each scan's intensity
    activation: NDArray[np.str_]  # each scan's, as the value of an `Activation`
    tolerance: Tolerance
    axis: FloatArray  # rises through all scans

    @classmethod
    def of(cls, msms: pa.Table, tolerance: Tolerance, threads: int = 1) -> Self:
        starts = range(0, len(msms), SCANS_PER_BATCH)
        parts = in_processes(lambda first: _of_scans(msms, first, tolerance), starts, threads)
        scan, mz, intensity, quantile, crowd, role = map(np.concatenate, zip(*parts, strict=True))
        density = crowd / (2 * NEIGHBOURHOOD) * _recurrence(mz, tolerance)
        total = np.bincount(scan, intensity, len(msms)).astype(float)
        activation, axis = msms["activation"].to_numpy().astype(str), scan * STRIDE + mz
        return cls(scan, mz, intensity, quantile, density, role, total, activation, tolerance, axis)

    def near(self, scan: IntArray, mz: FloatArray) -> tuple[IntArray, IntArray]:
        """The positions in `mz` that match a peak of their scan, and the peaks that they match."""
        return _nearest(self.axis, scan * STRIDE + mz, self.tolerance.at(mz))


def _of_scans(msms: pa.Table, first: int, tolerance: Tolerance) -> tuple[NDArray[Any], ...]:
    """Each peak's scan, m/z, intensity, quantile, neighbour count and role, for a batch."""
    names = ("mz", "intensity", "activation", "precursor_mz", "precursor_charge")
    columns = (msms[name].slice(first, SCANS_PER_BATCH).to_numpy() for name in names)
    scans = []
    for mz, heights, activation, *precursor in zip(*columns, strict=True):
        if activation != Activation.COLLISION:
            heights = np.where(_are_unfragmented(mz, *precursor), 0, heights)
        scans.append(_tallest(mz, heights, tolerance.is_wide))
    mz, intensity, quantile = (np.concatenate(column) for column in zip(*scans, strict=True))
    scan = first + np.repeat(np.arange(len(scans)), [len(kept_mz) for kept_mz, *_ in scans])
    axis = scan * STRIDE + mz
    low, high = (np.searchsorted(axis, axis + sign * NEIGHBOURHOOD) for sign in (-1, 1))
    role = _isotope_roles(axis, intensity, tolerance.at(mz), tolerance.is_wide)
    return scan, mz, intensity, quantile, high - low + 1, role


def _are_unfragmented(mz: FloatArray, precursor_mz: float, stated_charge: int) -> BoolArray:
    """The peaks of a precursor that took up any number of electrons and did not break.

    They are the tallest of an ETD spectrum, and are the same for every sequence of that mass.
    """
    is_unfragmented = np.zeros(len(mz), bool)
    for charge in (stated_charge,) if stated_charge > 0 else USUAL_CHARGES:
        for left in range(1, charge + 1):
            excess = mz * left - precursor_mz * charge
            lowest = -SIDE_CHAIN_LOSSES if left < charge else -PRECURSOR_ISOTOPES
            is_unfragmented |= (excess > lowest) & (excess < PRECURSOR_ISOTOPES)
    return is_unfragmented


def _tallest(
    mz: FloatArray, intensity: FloatArray, is_wide: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    kept = np.argsort(-intensity, kind="stable")[: min(MAX_PEAKS, np.sum(intensity > 0))]
    kept = kept[mz[kept] > 1]
    if is_wide:
        is_near = abs(mz[kept, None] - mz[kept]) <= NEIGHBOURHOOD
        kept = kept[np.tril(is_near).sum(axis=1) <= LOW_RESOLUTION_PEAKS]
    ranks = np.argsort(mz[kept], kind="stable")
    return mz[kept[ranks]], intensity[kept[ranks]], (ranks + 1) / max(len(kept), 1)


def _nearest(axis: FloatArray, at: FloatArray, reach: FloatArray) -> tuple[IntArray, IntArray]:
    if not len(axis):
        return np.zeros(0, int), np.zeros(0, int)
    above = np.searchsorted(axis, at).clip(max=len(axis) - 1)
    below = (above - 1).clip(min=0)
    nearest = np.where(at - axis[below] < axis[above] - at, below, above)
    found = np.flatnonzero(abs(axis[nearest] - at) <= reach)
    return found, nearest[found]


def _recurrence(mz: FloatArray, tolerance: Tolerance) -> FloatArray:
    """How many times commoner a peak's m/z is in the run than those around it.

    y1 ions and reporters are in nearly every scan, and so tell nothing about any peptide.
    """
    steps = np.log(mz) * 1e6 if tolerance.is_ppm else mz
    width = tolerance.value / 2
    bins = ((steps - steps.min(initial=np.inf)) / width).astype(int)
    counts = np.bincount(bins, minlength=1).astype(float)
    close = 3 * uniform_filter1d(counts, 3, mode="constant")[bins] - 1
    usual = 3 * uniform_filter1d(counts, int(20 / (tolerance.daltons / 2)) | 1)[bins]
    return np.asarray((close + 1) / (usual + 1))


def _isotope_roles(
    axis: FloatArray, intensity: FloatArray, reach: FloatArray, is_wide: bool
) -> IntArray:
    role = np.full(len(axis), LONE, np.int8)
    is_heavy: BoolArray = np.zeros(len(axis), bool)
    for charge in (1,) if is_wide else (1, 2):
        light, heavy = _nearest(axis, axis + CARBON_13_STEP / charge, reach)
        ratio = intensity[heavy] / intensity[light]
        is_pair = (light != heavy) & (ratio < MAX_ISOTOPE_RATIO)
        role[light[is_pair]] = SINGLY_CHARGED if charge == 1 else DOUBLY_CHARGED
        is_heavy[heavy[is_pair]] = True
    role[is_heavy] = HEAVY
    return role
