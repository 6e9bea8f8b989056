"""How a scan was measured, from Thermo's filter string and from the names of analyzers."""

import re
from collections.abc import Iterable

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.spectra.spectrum import ScanWindows

# As in "FTMS + c NSI cv=-55.00 d Full ms2 473.2354@hcd30.00 [100.0000-987.0322]".
ANALYZER = re.compile(r"\s*([A-Z]{2,3})MS\b")
VOLTAGE = re.compile(r"\bcv=(-?\d+(?:\.\d+)?)")
TARGET = re.compile(r"\bms2 (\d+(?:\.\d+)?)@")
RANGE = re.compile(r"[\[ ,](\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)(?=[\],])")

TRAP = re.compile(r"ion ?trap|\bITMS\b", re.IGNORECASE)
HIGH_RESOLUTION = re.compile(r"orbitrap|cyclotron|flight|\b(?:FTMS|FT-?ICR|TOF)\b", re.IGNORECASE)
VOLTAGE_TOLERANCE = 0.01  # volts


def is_ion_trap(filter_string: str, analyzers: str) -> bool:
    """Whether an ion trap measured the scan, by its filter string or else its analyzers' names."""
    # The filter string counts first, since many converters name one configuration for all scans.
    if named := ANALYZER.match(filter_string):
        return named[1] == "IT"
    return bool(TRAP.search(analyzers)) and not HIGH_RESOLUTION.search(analyzers)


def faims_voltage(stated: str | None, filter_string: str) -> float | None:
    """The voltage in volts, if any. It is rounded, since converters pass on 32-bit noise."""
    if not stated and (found := VOLTAGE.search(filter_string)):
        stated = found[1]
    return round(float(stated), 2) if stated else None


def isolation_target(filter_string: str) -> float:
    return float(found[1]) if (found := TARGET.search(filter_string)) else 0.0


def isolation_window(target: float, below: float, above: float) -> tuple[float, float]:
    """The window's bounds in m/z, from its offsets around the target, or zeros if unknown."""
    # Some converters give the lower offset a sign.
    below = abs(below)
    return (target - below, target + above) if target > 0 and below + above > 0 else (0.0, 0.0)


def scan_windows(stated: Iterable[tuple[float, float]], filter_string: str) -> ScanWindows:
    """The scan's m/z ranges. Some files list each box in the filter string alone."""
    named = [(float(low), float(high)) for low, high in RANGE.findall(filter_string)]
    windows = [(low, high) for low, high in stated if low < high]
    return tuple(sorted(named if len(named) > len(windows) else windows))


def same_voltage(one: FloatArray | float, other: FloatArray) -> BoolArray:
    """Whether FAIMS voltages, in volts, agree. NaN, for a run without FAIMS, agrees with any."""
    return ~(abs(one - other) > VOLTAGE_TOLERANCE)
