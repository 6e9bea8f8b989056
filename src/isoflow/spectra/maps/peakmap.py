"""The LC-MS map: all MS1 centroids of a run, or of one of its FAIMS voltages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.compiled import compiled, compiled_in_place
from isoflow.spectra.maps.strips import QUANTILES
from isoflow.spectra.spectrum import Spectrum

SAMPLED_PEAKS = 50_000
PeakArrays = tuple[IntArray, FloatArray, FloatArray, FloatArray]


class Map(Protocol):
    """An LC-MS map, in memory or in a file from which strips of m/z are read."""

    @property
    def rt(self) -> FloatArray: ...
    @property
    def faims_cv(self) -> float | None: ...
    @property
    def n_peaks(self) -> int: ...
    @property
    def has_mobility(self) -> bool: ...
    @property
    def quantiles(self) -> FloatArray:
        """The m/z at QUANTILES."""

    def strip(self, low: float, high: float) -> "PeakMap":
        """The peaks with low <= m/z < high, in the same scans."""

    def scan_durations(self) -> FloatArray: ...


def scan_durations(rt: FloatArray) -> FloatArray:
    """The minutes that each scan stands for in an area."""
    return np.asarray(np.gradient(rt)) if len(rt) > 1 else np.ones(1)


@dataclass(frozen=True)
class PeakMap:
    """A map in memory. Scans rise in retention time; peaks rise in m/z within a scan."""

    rt: FloatArray  # minutes, one per scan
    offsets: IntArray  # scan i holds peaks offsets[i]:offsets[i + 1]
    mz: FloatArray
    intensity: FloatArray
    faims_cv: float | None = None
    # Each peak's 1/K0 and its spread. A run without ion mobility has no rows here.
    mobility: FloatArray = field(default_factory=lambda: np.empty((0, 2)))

    def __post_init__(self) -> None:
        # One memory layout for every map, so that each loop is compiled once.
        layout = {"rt": "f8", "offsets": "i8", "mz": "f8", "intensity": "f4", "mobility": "f4"}
        for name, dtype in layout.items():
            object.__setattr__(self, name, np.require(getattr(self, name), dtype, ["C", "W"]))
        has_all_peaks = len(self.offsets) == len(self.rt) + 1 and self.offsets[-1] == len(self.mz)
        if not has_all_peaks or len(self.intensity) != len(self.mz):
            raise ValueError("the offsets do not fit the scans and peaks")
        if self.mobility.shape not in ((0, 2), (len(self.mz), 2)):
            raise ValueError("the mobilities do not fit the peaks")

    @property
    def n_peaks(self) -> int:
        return len(self.mz)

    @cached_property
    def quantiles(self) -> FloatArray:
        return self.mz_quantiles(QUANTILES)

    @property
    def has_mobility(self) -> bool:
        return len(self.mobility) > 0

    @cached_property
    def mz_range(self) -> tuple[float, float]:
        """The lowest and the highest m/z, which are 0 without peaks."""
        if not self.n_peaks:
            return 0.0, 0.0
        firsts, lasts = self.offsets[:-1].clip(max=self.n_peaks - 1), self.offsets[1:] - 1
        return float(self.mz[firsts].min()), float(self.mz[lasts].max())

    @property
    def arrays(self) -> PeakArrays:
        """The form in which compiled loops take a map."""
        return self.offsets, self.mz, self.intensity, self.mobility

    @classmethod
    def from_spectra(cls, spectra: Sequence[Spectrum]) -> Self:
        scans = sorted(spectra, key=lambda spectrum: spectrum.rt)
        mobilities = [rows for scan in scans if (rows := scan.mobility) is not None]
        return cls(
            rt=np.array([scan.rt for scan in scans]),
            offsets=offsets_of([scan.n_peaks for scan in scans]),
            mz=np.concatenate([scan.mz for scan in scans]),
            intensity=np.concatenate([scan.intensity for scan in scans]),
            faims_cv=scans[0].faims_cv,
            mobility=np.concatenate([np.empty((0, 2), "f4"), *mobilities]),
        )

    def scans(self) -> list[Spectrum]:
        """The inverse of `from_spectra`."""
        scans = []
        for number, rt in enumerate(self.rt.tolist()):
            rows = slice(*self.offsets[number : number + 2])
            mobility = self.mobility[rows] if self.has_mobility else None
            scan = "", number, 1, rt, self.mz[rows], self.intensity[rows]
            scans.append(Spectrum(*scan, faims_cv=self.faims_cv, mobility=mobility))
        return scans

    def strip(self, low: float, high: float) -> "PeakMap":
        offsets, mz, intensity, mobility = _strip(self.arrays, float(low), float(high))
        return PeakMap(self.rt, offsets, mz, intensity, self.faims_cv, mobility)

    def scan_durations(self) -> FloatArray:
        return scan_durations(self.rt)

    def mz_quantiles(self, shares: FloatArray) -> FloatArray:
        return mz_quantiles([self.mz], self.n_peaks, shares)


def mz_quantiles(parts: Iterable[FloatArray], n_peaks: int, shares: FloatArray) -> FloatArray:
    """About the m/z below which each share of the peaks lies, however `parts` divides them."""
    step, seen, samples = 1 + n_peaks // SAMPLED_PEAKS, 0, []
    for mz in parts:
        samples.append(mz[-seen % step :: step].copy())
        seen += len(mz)
    sample = np.sort(np.concatenate(samples)) if n_peaks else np.zeros(1)
    return np.asarray(sample[np.rint(shares * (len(sample) - 1)).astype(int)])


@compiled
def _strip(peaks: PeakArrays, low: float, high: float) -> PeakArrays:
    offsets, mz, intensity, mobility = peaks
    starts, new_offsets = np.empty_like(offsets), np.zeros_like(offsets)
    for scan in range(len(offsets) - 1):
        starts[scan] = first_at_least(mz, offsets[scan], offsets[scan + 1], low)
        stop = first_at_least(mz, starts[scan], offsets[scan + 1], high)
        new_offsets[scan + 1] = new_offsets[scan] + stop - starts[scan]
    new_mz, new_intensity = np.empty(new_offsets[-1]), np.empty(new_offsets[-1], np.float32)
    new_mobility = np.empty((new_offsets[-1] if len(mobility) else 0, 2), np.float32)
    for scan in range(len(offsets) - 1):
        shift = starts[scan] - new_offsets[scan]
        for peak in range(new_offsets[scan], new_offsets[scan + 1]):
            new_mz[peak], new_intensity[peak] = mz[peak + shift], intensity[peak + shift]
        for peak in range(new_offsets[scan], new_offsets[scan + 1] if len(mobility) else 0):
            new_mobility[peak, 0] = mobility[peak + shift, 0]
            new_mobility[peak, 1] = mobility[peak + shift, 1]
    return new_offsets, new_mz, new_intensity, new_mobility


@compiled_in_place
def first_at_least(values: FloatArray, start: int, stop: int, bound: float) -> int:
    """The first index in the sorted values[start:stop] that reaches `bound`, or else `stop`."""
    while start < stop:
        middle = (start + stop) >> 1
        if values[middle] < bound:
            start = middle + 1
        else:
            stop = middle
    return start


@compiled_in_place
def mobility_of(mobility: FloatArray, peak: int) -> float:
    """The peak's 1/K0. It is 0 without ion mobility, so that one detector serves both cases."""
    return mobility[peak, 0] if len(mobility) else np.float32(0)  # type: ignore[return-value]
