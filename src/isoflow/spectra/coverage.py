"""What a run measured: its ranges of time and m/z at each FAIMS voltage, and its ion current."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import inf
from typing import NamedTuple

from isoflow.core.tables import FLOAT64, NoMetadata, table_format
from isoflow.spectra.cleaning.scan_windows import states_windows
from isoflow.spectra.spectrum import ScanWindows, Spectrum

ANY_MZ = ((0.0, inf),)
MAX_SEGMENTS = 100  # no real method has more; beyond it, only the outer bounds count
JOINED_GAP = 1.0  # in m/z


@dataclass(frozen=True)
class CoverageMetadata:
    acquired: str | None = None  # when the run began, in ISO 8601 and UTC, if its file says so
    instrument: str = ""  # its model, if the file names one


COVERAGE = table_format(
    "coverage",
    CoverageMetadata,
    faims_cv=(FLOAT64, "the FAIMS voltage of a region that the method measured, in volts"),
    rt_start=(FLOAT64, "the time at which the region starts, in minutes"),
    rt_end=(FLOAT64, "the time at which it ends, in minutes"),
    mz_low=(FLOAT64, "its lowest m/z"),
    mz_high=(FLOAT64, "its highest m/z"),
)
TIC = table_format(
    "total ion chromatogram",
    NoMetadata,
    rt_min=(FLOAT64, "the time of an MS1 scan, in minutes"),
    intensity=(FLOAT64, "the summed intensity of its peaks"),
)


class Region(NamedTuple):
    """A row of COVERAGE."""

    faims_cv: float | None
    rt_start: float
    rt_end: float
    mz_low: float
    mz_high: float


def covered_regions(scans: Sequence[Spectrum]) -> Iterator[Region]:
    """The regions that a map's scans cover, in order of time. Without windows, any m/z counts."""
    segments = _segments(scans)
    if len(segments) > MAX_SEGMENTS:
        bounds = [bound for _, windows in segments for window in windows for bound in window]
        segments = [(scans[0].rt, ((min(bounds), max(bounds)),))]
    ends = [*(start for start, _ in segments[1:]), scans[-1].rt]
    for (start, windows), end in zip(segments, ends, strict=True):
        yield from (Region(scans[0].faims_cv, start, end, *window) for window in windows)


def _segments(scans: Sequence[Spectrum]) -> list[tuple[float, ScanWindows]]:
    """The start time and the windows of each stretch of scans that have the same windows."""
    is_constant = len({scan.windows for scan in scans}) == 1
    stating = [scan for scan in scans if scan.windows and (is_constant or states_windows(scan))]
    if len(stating) < len(scans) / 2:
        return [(scans[0].rt, ANY_MZ)]
    groups = enumerate(groupby(stating, lambda scan: _joined(scan.windows)))
    return [(next(group).rt if n else scans[0].rt, windows) for n, (windows, group) in groups]


def _joined(windows: ScanWindows) -> ScanWindows:
    joined = [windows[0]]
    for low, high in windows[1:]:
        if low <= joined[-1][1] + JOINED_GAP:
            joined[-1] = joined[-1][0], max(joined[-1][1], high)
        else:
            joined.append((low, high))
    return tuple(joined)
