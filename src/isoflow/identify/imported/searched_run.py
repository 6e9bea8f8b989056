"""The run that was searched, and finding in it the spectrum that a hit speaks of."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from isoflow.core.errors import FileError
from isoflow.identify.psms.hits import MAX_ISOTOPE_ERROR, Hit
from isoflow.identify.titles import scan_number, without_query
from isoflow.peptides.masses import CARBON_13_STEP
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.msms import MSMS, MsmsMetadata, build_msms
from isoflow.spectra.spectrum import Spectrum

PRECURSOR_TOLERANCE = 0.05  # m/z; some files give the isolation target, to two decimals
SAME_PRECURSOR = 2e-6
SAME_TIME = 0.02  # minutes
TIME_UNITS = (1, 60, 1 / 60)


class Scan(NamedTuple):
    native_id: str
    position: int
    rt_min: float
    precursor_mz: float
    inv_k0: float | None
    isolation_low: float
    isolation_high: float


class SearchedRun:
    """A table of MSMS, in which spectra can be looked up by id, number, time and precursor."""

    def __init__(self, msms: pa.Table) -> None:
        metadata = MSMS.metadata(msms)
        self.name, self.rt_range, self.msms = metadata.run, metadata.rt_range, msms
        columns = (msms[field].to_pylist() for field in Scan._fields)
        self._in_order = [Scan(*row) for row in zip(*columns, strict=True)]
        self._by_time = sorted(self._in_order, key=lambda scan: scan.rt_min)
        self._times = np.array([scan.rt_min for scan in self._by_time])
        self._precursors = np.array([scan.precursor_mz for scan in self._in_order])
        self._by_position = {scan.position: scan for scan in self._in_order}
        self._by_name: dict[str | int | None, list[Scan]] = defaultdict(list)
        for scan in self._in_order:
            self._by_name[scan.native_id].append(scan)
            if number := scan_number(scan.native_id):
                self._by_name[number].append(scan)

    @classmethod
    def read(cls, path: Path, accept_vendor_licenses: bool = False) -> Self:
        from isoflow.spectra.reader import read_spectra  # the pipeline's steps do without numba

        spectra = read_spectra(path, {1, 2}, accept_vendor_licenses=accept_vendor_licenses)
        return cls.of(path, list(spectra))

    @classmethod
    def of(cls, path: Path, spectra: list[Spectrum]) -> Self:
        if not spectra:
            raise FileError(path, "it has no spectra", "Give the run that was searched")
        times = [spectrum.rt for spectrum in spectra]
        return cls(build_msms(spectra, MsmsMetadata(run_name(path), (min(times), max(times)))))

    def find(self, hit: Hit) -> Scan | None:
        """A hit's spectrum. Engines number spectra in several ways, so its precursor must agree."""
        scan_id = without_query(hit.native_id)
        if hit.native_id not in self._by_name and scan_id != hit.native_id:
            # Any feature of the window may be the precursor, so here the time has to confirm.
            named = self._by_name.get(scan_id, [])
            return next((s for s in named if not abs(s.rt_min - hit.rt_min) > SAME_TIME), None)
        if hit.written and not hit.precursor_mz > 0:  # it did not fit the spectrum that it names
            return None
        confirmed = (scan for scan in self._candidates(hit) if _is_precursor(hit, scan))
        isolated = (scan for scan in self._named(hit) if _was_isolated(hit, scan))
        return next(confirmed, None) or next(isolated, None)

    def numberings(self) -> list[Callable[[Hit], Scan | None]]:
        """Ways to look a spectrum up: by id, or by its place in the run or in a peak list."""

        def by_place(scans: dict[int, Scan], first: int) -> Callable[[Hit], Scan | None]:
            return lambda h: scans.get((h.scan or 0) - first if h.index is None else h.index)

        lists = self._by_position, dict(enumerate(self._in_order))
        by_places = [by_place(scans, first) for first in (1, 0) for scans in lists]
        return [lambda hit: next(iter(self._named(hit)), None), *by_places]

    def _named(self, hit: Hit) -> list[Scan]:
        return self._by_name.get(hit.native_id, []) + self._by_name.get(hit.scan, [])

    def _candidates(self, hit: Hit) -> Iterator[Scan]:
        named = self._named(hit)
        for index in (hit.scan and hit.scan - 1, hit.index):
            if index is not None:  # counted over all spectra, or over those of a peak list
                named += filter(None, [self._by_position.get(index)])
                named += self._in_order[index : index + 1]
        # A peptide is often fragmented twice in a row, and then only the time tells which.
        yield from (scan for scan in named if abs(scan.rt_min - hit.rt_min) <= SAME_TIME)
        yield from named
        time = hit.unitless_time if math.isnan(hit.rt_min) else hit.rt_min
        if not math.isnan(time):
            for unit in TIME_UNITS:
                yield from self._around(time / unit)
        elif hit.scan is None:
            same = np.flatnonzero(abs(self._precursors / hit.precursor_mz - 1) < SAME_PRECURSOR)
            if len(same) == 1:
                yield self._in_order[same[0]]

    def _around(self, rt: float) -> list[Scan]:
        low, high = np.searchsorted(self._times, [rt - SAME_TIME, rt + SAME_TIME])
        return sorted(self._by_time[low:high], key=lambda scan: abs(scan.rt_min - rt))


def _was_isolated(hit: Hit, scan: Scan) -> bool:
    """Whether the hit lay in the scan's window at its time, as a second peptide of it does."""
    low, high = scan.isolation_low - MAX_ISOTOPE_ERROR / hit.charge, scan.isolation_high
    return abs(scan.rt_min - hit.rt_min) <= SAME_TIME and low <= hit.mz <= high


def _is_precursor(hit: Hit, scan: Scan) -> bool:
    isotopes = (hit.mz + n * CARBON_13_STEP / hit.charge for n in range(-1, MAX_ISOTOPE_ERROR + 1))
    options = (hit.precursor_mz, *isotopes)
    return any(abs(mz - scan.precursor_mz) < PRECURSOR_TOLERANCE for mz in options)
