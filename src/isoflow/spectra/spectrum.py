"""One spectrum as every reader gives it, and the faults that readers find in one."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN
from isoflow.peptides.activation import Activation

log = logging.getLogger(__name__)

CLOSE = 0.05  # m/z; no ion trap or quadrupole parts two peaks as close as this
NOISE_QUANTILE = 0.1
MAX_MZ = 100_000
MAX_PEAKS = 1 << 24  # in one spectrum; the longest profile spectra have about a million
ScanWindows = tuple[tuple[float, float], ...]  # the ranges of m/z that a scan measures, rising


@dataclass(frozen=True)
class Spectrum:
    """A scan of any MS level, with its peaks and how it was measured."""

    native_id: str
    position: int  # among all spectra of the file, from 0
    level: int
    rt: float  # minutes
    mz: FloatArray
    intensity: FloatArray
    is_centroided: bool = False  # False where the file does not say so
    precursor_mz: float = 0.0  # 0 where unknown, as is the charge
    precursor_charge: int = 0
    is_ion_trap: bool = False
    is_negative: bool = False
    faims_cv: float | None = None
    isolation_low: float = 0.0  # the isolation window in m/z; 0 where unknown
    isolation_high: float = 0.0
    # From a reader, each point's 1/K0. Once centroided, each MS1 peak's 1/K0 and its spread.
    mobility: FloatArray | None = None
    inv_k0: float | None = None  # of the precursor, or of a single mobility scan
    windows: ScanWindows = ()  # of an MS1 scan, where the file states them
    activation: Activation = Activation.COLLISION
    unsearched_method: str = ""  # such as UVPD, for whose ions `activation` only stands in

    @property
    def n_peaks(self) -> int:
        return len(self.mz)

    @property
    def has_mobility(self) -> bool:
        return self.mobility is not None

    @cached_property
    def mz_range(self) -> tuple[float, float]:
        """The first and the last m/z of a scan that has peaks."""
        mz = self.mz
        return float(mz[0]), float(mz[-1])

    @cached_property
    def close_pairs(self) -> int:
        """How many neighbouring peaks are less than CLOSE apart."""
        mz = self.mz
        return int(np.count_nonzero(mz[1:] - mz[:-1] < CLOSE))

    @cached_property
    def noise_level(self) -> float:
        """The intensity below which peaks are rarely reported."""
        rank = int(NOISE_QUANTILE * self.n_peaks)
        return float(np.partition(self.intensity, rank)[rank]) if self.n_peaks else 1.0


Keep = Callable[[Spectrum], Spectrum]  # gives a scan in the form in which it is to be held


def in_memory(scan: Spectrum) -> Spectrum:
    """The scan with its peaks at hand, also if they were in a scratch file."""
    return scan if "mz" in vars(scan) else replace(scan)


class UnsupportedError(Exception):
    """A spectrum that cannot be used. Its arguments are the cause and the remedy."""


def mobility_error() -> UnsupportedError:
    return UnsupportedError(
        "holds ion mobility data other than 1/K0, which isoflow does not read",
        "Export the run with the mobility scans of each frame summed into one spectrum",
    )


def check_peak_count(count: int) -> None:
    if count > MAX_PEAKS:
        cause = f"has more peaks than the limit of {MAX_PEAKS:,}"
        raise UnsupportedError(cause, "Export the run with centroids")


@contextmanager
def naming_faults(path: Path, part: str) -> Iterator[None]:
    """Turn what goes wrong with one part of a file into an error that names both."""
    try:
        yield
    except UnsupportedError as error:
        cause, remedy = error.args
        raise FileError(path, f"{part} {cause}", remedy) from None
    except (ValueError, OverflowError) as error:
        raise FileError(path, f"{part} is damaged ({error})", COPY_AGAIN) from None


def warn_of_missing(path: Path, found: int, stated: str) -> None:
    """Warn of fewer spectra than stated. It is no error: a sliced run keeps its old count."""
    if stated.isdecimal() and found < float(stated):
        message = "%s: it holds %d spectra where it states %s, so it may be only part of a run"
        log.warning(message, path, found, stated)
