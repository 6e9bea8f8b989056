"""Scans whose peaks wait in a scratch file, so that a run need not fit in memory."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.files import MB, naming_write_faults
from isoflow.spectra.spectrum import Spectrum

MEMORY_BYTES = 48 * MB
ALIGNMENT = 8
PEAK_ARRAYS = ("mz", "intensity", "mobility")


class _Place(NamedTuple):
    descriptor: int
    start: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


class _Fetched:
    """An attribute that is read from the file at each use. One that is set overrides it."""

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def __get__(self, scan: "StoredScan", _: type) -> FloatArray:
        place = scan.places[self.name]
        values = np.empty(place.shape, place.dtype)
        if os.preadv(place.descriptor, [values.data], place.start) != values.nbytes:
            raise OSError("the scratch file was cut off")
        return values


class StoredScan(Spectrum):
    """As good as the scan itself while its store is open. `replace` brings it back to memory."""

    places: dict[str, _Place]
    mz, intensity, mobility = _Fetched(), _Fetched(), _Fetched()

    @property
    def n_peaks(self) -> int:
        return len(self.mz) if "mz" in vars(self) else self.places["mz"].shape[0]

    @property
    def has_mobility(self) -> bool:
        return "mobility" not in vars(self) or self.mobility is not None


class ScanStore:
    """The first MEMORY_BYTES of peaks stay in memory, which for a short run is all."""

    def __init__(self, folder: Path, file: BinaryIO) -> None:
        self._folder, self._file = folder, file
        # One block goes back to the system at once, where many small arrays would leave holes.
        self._room, self.size = np.empty(MEMORY_BYTES, np.uint8), 0

    def keep(self, scan: Spectrum) -> Spectrum:
        """The same scan, with its peaks in the file if there is no room for them."""
        held = {n: a for n in PEAK_ARRAYS if (a := getattr(scan, n)) is not None and len(a)}
        fits = sum(values.nbytes + ALIGNMENT for values in held.values()) <= len(self._room)
        kept = object.__new__(Spectrum if fits else StoredScan)
        vars(kept).update({name: value for name, value in vars(scan).items() if name not in held})
        if fits:
            vars(kept).update({name: self._copy(values) for name, values in held.items()})
        else:
            vars(kept)["places"] = {name: self._write(values) for name, values in held.items()}
        return kept

    def _copy(self, values: FloatArray) -> FloatArray:
        copy: FloatArray = np.ndarray(values.shape, values.dtype, self._room)
        copy[:], self._room = values, self._room[values.nbytes + -values.nbytes % ALIGNMENT :]
        return copy

    def _write(self, values: FloatArray) -> _Place:
        place = _Place(self._file.fileno(), self.size, values.shape, values.dtype)
        with naming_write_faults(self._folder):
            self.size += self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        return place


@contextmanager
def scan_store(folder: Path) -> Iterator[ScanStore]:
    with naming_write_faults(folder):
        file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
    try:
        yield ScanStore(folder, file)
    finally:
        with suppress(OSError):  # a full disk has been reported
            file.close()
