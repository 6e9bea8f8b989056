"""Scans whose peaks wait in a scratch file, so that a run need not fit in memory."""

from typing import Any

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.scratch import Fetched, ScratchFile
from isoflow.spectra.spectrum import Spectrum

ALIGNMENT = 8
PEAK_ARRAYS = ("mz", "intensity", "mobility")


class StoredScan(Spectrum):
    mz, intensity, mobility = Fetched(), Fetched(), Fetched()
    stored_peaks: int

    @property
    def n_peaks(self) -> int:
        return len(self.mz) if "mz" in vars(self) else self.stored_peaks

    @property
    def has_mobility(self) -> bool:
        return "mobility" not in vars(self) or self.mobility is not None


class ScanStore:
    """Keeps the first `room` bytes of peaks in memory, and any further ones in a scratch file."""

    def __init__(self, scratch: ScratchFile, room: int) -> None:
        # One block goes back to the system at once, where many small arrays would leave holes.
        self._scratch, self._room = scratch, np.empty(room, np.uint8)

    def keep(self, scan: Spectrum) -> Spectrum:
        """The same scan, with its peaks in the file if there is no room for them."""
        held = {name: array for name in PEAK_ARRAYS if (array := getattr(scan, name)) is not None}
        if sum(values.nbytes + ALIGNMENT for values in held.values()) <= len(self._room):
            kept = object.__new__(Spectrum)  # unlike `replace`, this keeps what it has worked out
            vars(kept).update(vars(scan), **{name: self._copy(own) for name, own in held.items()})
            return kept
        stored = self._scratch.store(scan, StoredScan, held)
        vars(stored)["stored_peaks"] = scan.n_peaks
        return stored

    def _copy(self, values: FloatArray) -> Any:
        copy: FloatArray = np.ndarray(values.shape, values.dtype, self._room)
        copy[:], self._room = values, self._room[values.nbytes + -values.nbytes % ALIGNMENT :]
        return copy
