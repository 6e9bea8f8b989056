"""From a library's scans to spectra, with checks, since opentfraw misreads some files silently.

Peaks are the instrument's centroids without lock masses and flagged exceptions, or else the
profile. A precursor is the instrument's monoisotopic m/z, or else the isolation target. The
target also stands in for a monoisotopic m/z far outside the window, which is a firmware fault.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.spectra import acquisition
from isoflow.spectra.dissociation import dissociation, methods_of_filter
from isoflow.spectra.spectrum import Spectrum

Scan = dict[str, Any]

# As in "FTMS + c NSI d Full ms2 473.2354@hcd30.00 [100.0000-987.0322]".
POLARITY_AND_LEVEL = re.compile(r"(?:^| )([+-]) .*?\bms(\d*)\b")
TARGETS = re.compile(r" (\d+(?:\.\d+)?)@")

MAX_LEVEL = 10
MAX_CHARGE = 200
MIN_PRECURSOR_MZ, MAX_PRECURSOR_MZ = 20, 100_000
# As in ProteoWizard, a monoisotopic m/z may lie this far below and above a narrow window's target.
NARROW_WINDOW, BELOW_TARGET, ABOVE_TARGET = 4.0, 3.0, 2.5
MAX_STRAY_SHARE = 0.1  # of the precursors; the firmware's fault is rare, and a misreading is not
EXCEPTION_OR_LOCK_MASS = 0b11 << 20  # in a centroid's descriptor
RANGE_MARGIN = 0.01  # as a share of the m/z
TOLERANCE, TRAP_TOLERANCE = 0.02, 0.5  # m/z


class MisreadError(Exception):
    """The library seems to have misread the file. The message says what looks wrong."""


class _Precursor(NamedTuple):
    mz: float = 0.0
    charge: int = 0
    window: tuple[float, float] = (0.0, 0.0)
    stray_mz: float | None = None  # what the file states, where the target stands in for it


def read_scans(
    raw: Any, is_trusted: bool = False, note_stray: Callable[[int], None] = lambda _: None
) -> Iterator[Spectrum]:
    """The spectra of every level, since a misread level can hide a scan among the others.

    From a trusted library, a run that is merely unusual passes. `note_stray` gets the number of
    each scan whose monoisotopic m/z gave way to the isolation target.
    """
    numbers = range(raw.first_scan, raw.last_scan + 1)
    if not numbers or len(numbers) != raw.num_scans:
        fault = f"{raw.num_scans} scans are numbered {raw.first_scan} to {raw.last_scan}"
        raise MisreadError(fault)
    run = _Run()
    for position, number in enumerate(numbers):
        scan, trailer = raw.scan(number), raw.scan_parameters(number)
        is_centroided = len(scan["mz"]) > 0
        if not is_centroided:
            scan["mz"], scan["intensity"] = raw.profile(number)
        try:
            # Without it, charges and monoisotopic precursors would pass as unknown.
            if not trailer:
                raise MisreadError("lacks its trailer values, as in a file that is cut off")
            _check_kind(scan)
            _check_peaks(scan, is_centroided)
            if is_centroided and hasattr(raw, "centroid_labels"):
                _drop_flagged_peaks(scan, raw.centroid_labels(number)["descriptor"])
            precursor = _precursor(scan)
            spectrum = _spectrum(scan, precursor, number, position, is_centroided)
            run.add_time(spectrum)
            if not is_trusted:
                run.add(spectrum, scan, trailer)
                run.add_precursor(number, precursor, scan["filter_string"])
        except MisreadError as error:
            raise MisreadError(f"scan {number} {error}") from None
        if precursor.stray_mz is not None:
            note_stray(number)
        if len(spectrum.mz) or spectrum.level == 1:
            yield spectrum
    run.check()


def _spectrum(
    scan: Scan, precursor: _Precursor, number: int, position: int, is_centroided: bool
) -> Spectrum:
    filter_string, voltage = scan["filter_string"], scan["faims_cv"]
    window = scan["low_mz"], scan["high_mz"]
    activation, unsearched = dissociation(methods_of_filter(filter_string))
    return Spectrum(
        native_id=f"controllerType=0 controllerNumber=1 scan={number}",
        position=position,
        level=scan["ms_level"],
        rt=scan["retention_time"],
        mz=scan["mz"],
        intensity=scan["intensity"],
        is_centroided=is_centroided,
        precursor_mz=precursor.mz,
        precursor_charge=precursor.charge,
        is_ion_trap=acquisition.is_ion_trap(filter_string, ""),
        is_negative=scan["polarity"] == "-",
        # Instruments that could have FAIMS may state 0 V where they have none.
        faims_cv=acquisition.faims_voltage(str(voltage) if voltage else None, filter_string),
        isolation_low=precursor.window[0],
        isolation_high=precursor.window[1],
        windows=acquisition.scan_windows([window], filter_string) if scan["ms_level"] == 1 else (),
        activation=activation,
        unsearched_method=unsearched,
    )


def _precursor(scan: Scan) -> _Precursor:
    if scan["ms_level"] == 1:
        return _Precursor()
    # The library's own isolation target is the monoisotopic m/z, which may be off centre.
    targets = [float(target) for target in TARGETS.findall(scan["filter_string"])]
    stated = scan["precursor_mz"] or (targets[-1] if targets else 0.0)
    charge, width = scan["charge"] or 0, scan["isolation_width"] or 0.0
    if not 0 <= charge <= MAX_CHARGE:
        raise MisreadError(f"has a precursor of charge {charge}")
    if not width < MAX_PRECURSOR_MZ:
        raise MisreadError(f"has an isolation width of {width:g}")
    half = max(width, 0) / 2
    target = min(targets, key=lambda mz: abs(mz - stated), default=0.0)
    if stated and not MIN_PRECURSOR_MZ < target < MAX_PRECURSOR_MZ:
        raise MisreadError(_against_filter(stated, scan["filter_string"]))
    window = acquisition.isolation_window(target, half, half)
    below, above = (BELOW_TARGET, ABOVE_TARGET) if width <= NARROW_WINDOW else (half, half)
    if target - below <= stated <= target + above:
        return _Precursor(stated, charge, window)
    return _Precursor(target, charge, window, stray_mz=stated)


def _against_filter(mz: float, filter_string: str) -> str:
    return f"has a precursor at m/z {mz:g}, against its filter '{filter_string}'"


def _check_kind(scan: Scan) -> None:
    level, polarity, filter_string = scan["ms_level"], scan["polarity"], scan["filter_string"] or ""
    if not 1 <= level <= MAX_LEVEL:
        raise MisreadError(f"has MS level {level}")
    named = POLARITY_AND_LEVEL.search(filter_string)
    is_as_named = named and (named[1], int(named[2] or 1)) == (polarity, level)
    if not is_as_named or (level == 1 and TARGETS.search(filter_string)):
        fault = f"has MS level {level} and polarity {polarity}, against its filter"
        raise MisreadError(f"{fault} '{filter_string}'")
    if level == 1 and not scan["analyzer"]:
        raise MisreadError("is an MS1 scan of no known analyzer")


def _check_peaks(scan: Scan, is_centroided: bool) -> None:
    """Check the peaks against the file's scan index, which is stored apart from them."""
    mz, intensity, low, high = scan["mz"], scan["intensity"], scan["low_mz"], scan["high_mz"]
    if not (np.isfinite(mz).all() and np.isfinite(intensity).all()):
        raise MisreadError("has peaks that are not numbers")
    lowest, highest = low * (1 - RANGE_MARGIN), high * (1 + RANGE_MARGIN)
    if len(mz) and not lowest <= mz.min() <= mz.max() <= highest:
        raise MisreadError(f"has peaks outside its range of m/z {low:g} to {high:g}")
    base, height = scan["base_peak_mz"], scan["base_peak_intensity"]
    if height > 0:
        # A centroid, such as a lock mass, may top the base peak. A profile must peak right there.
        least = height / 2 if is_centroided else intensity.max(initial=0)
        if not _has_peak(mz[intensity >= least], base, TOLERANCE):
            raise MisreadError(f"does not have its stated base peak at m/z {base:.3f}")


def _drop_flagged_peaks(scan: Scan, descriptors: IntArray) -> None:
    """Drop lock masses and exceptions, as Thermo's library does, and so every conversion."""
    if len(descriptors) == len(scan["mz"]):
        is_kept = descriptors & EXCEPTION_OR_LOCK_MASS == 0
        scan["mz"], scan["intensity"] = scan["mz"][is_kept], scan["intensity"][is_kept]


def _has_peak(mz: FloatArray, expected: float, tolerance: float) -> bool:
    return bool((abs(mz - expected) <= tolerance).any())


@dataclass
class _Run:
    """Checks for the signs of misreading that only show across scans."""

    rts: list[float] = field(default_factory=list)
    polarities: set[bool] = field(default_factory=set)
    last_ms1: dict[float | None, Spectrum] = field(default_factory=dict)  # by FAIMS voltage
    tried: Counter[str] = field(default_factory=Counter)
    failed: Counter[str] = field(default_factory=Counter)
    precursors: int = 0
    strays: list[str] = field(default_factory=list)  # what is wrong with each

    def add_time(self, spectrum: Spectrum) -> None:
        last = self.rts[-1] if self.rts else 0.0
        if not last <= spectrum.rt < math.inf:
            raise MisreadError(f"is at {spectrum.rt:g} min, after {last:g} min")
        self.rts.append(spectrum.rt)

    def add(self, spectrum: Spectrum, scan: Scan, trailer: dict[str, Any]) -> None:
        self.polarities.add(spectrum.is_negative)
        if spectrum.level == 1:
            self.last_ms1[spectrum.faims_cv] = spectrum
            is_dependent = (trailer.get("Master Scan Number:") or 0) > 0
            self._tally("MS1 scans name a parent scan, as MS/MS scans do", is_dependent)
        elif spectrum.level == 2:
            precursor, ms1 = spectrum.precursor_mz, self.last_ms1.get(spectrum.faims_cv)
            self._tally("MS/MS scans lack a precursor", not precursor)
            # Only a data-dependent scan is aimed at a peak.
            if precursor and ms1 and " d " in scan["filter_string"]:
                tolerance = TRAP_TOLERANCE if ms1.is_ion_trap else TOLERANCE
                is_missing = not _has_peak(ms1.mz, precursor, tolerance)
                self._tally("precursors have no peak in the MS1 scan before", is_missing)

    def add_precursor(self, number: int, precursor: _Precursor, filter_string: str) -> None:
        self.precursors += precursor.mz > 0
        if precursor.stray_mz is not None:
            fault = _against_filter(precursor.stray_mz, filter_string)
            self.strays.append(f"scan {number} {fault}")

    def check(self) -> None:
        if len(self.rts) > 1 and self.rts[0] == self.rts[-1]:
            raise MisreadError("its retention times do not rise")
        if len(self.polarities) > 1:
            raise MisreadError("it has both polarities, which is how misread MS/MS scans show")
        if len(self.strays) > max(MAX_STRAY_SHARE * self.precursors, 1):
            share = f"{len(self.strays)} of {self.precursors} precursors"
            raise MisreadError(f"{share} lie outside their isolation windows ({self.strays[0]})")
        for fault, count in self.failed.items():
            if 2 * count > self.tried[fault]:
                raise MisreadError(f"{count} of {self.tried[fault]} {fault}")

    def _tally(self, fault: str, is_found: bool) -> None:
        self.tried[fault] += 1
        self.failed[fault] += is_found
