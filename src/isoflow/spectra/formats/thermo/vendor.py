"""Thermo's own library, through native-fisher-py, made to give scans as opentfraw does."""

from typing import Any

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.spectra import acquisition
from isoflow.spectra.formats.thermo.scans import POLARITY_AND_LEVEL, MisreadError, Scan

VENDOR_MODULE = "native_fisher_py"
# It prints its exceptions, and goes on with default values.
COMPLAINT = b"[native-fisher-py] Exception"
MAX_POINTS = 1_000_000  # the library cuts a scan off there


class VendorFile:
    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self.first_scan, self.last_scan = raw.first_scan, raw.last_scan
        self.num_scans = raw.number_of_scans

    def scan(self, number: int) -> Scan:
        statistics = self._raw.get_scan_stats_for_scan_number(number)
        filter_string = statistics.scan_type
        if not (named := POLARITY_AND_LEVEL.search(filter_string)):
            raise MisreadError(f"scan {number} has the filter '{filter_string}'")
        # Only FT scans have a stream of centroids beside what was stored.
        mz, intensity = _peaks(self._raw.get_centroid_stream(number))
        if len(mz) == 0 and statistics.is_centroid_scan:
            mz, intensity = self.profile(number)
        level = int(named[2] or 1)
        return {
            "ms_level": level,
            "polarity": named[1],
            "analyzer": acquisition.ANALYZER.match(filter_string),
            "filter_string": filter_string,
            "retention_time": statistics.start_time,
            "faims_cv": None,  # the filter string has it
            "low_mz": statistics.low_mass,
            "high_mz": statistics.high_mass,
            "base_peak_mz": 0.0,  # it may be a reference peak, which the library leaves out
            "base_peak_intensity": 0.0,
            "mz": mz,
            "intensity": intensity,
        } | (self._precursor(number, level) if level > 1 else {})

    def scan_parameters(self, number: int) -> dict[str, str]:
        trailer = self._raw.get_trailer_extra_information(number)
        return dict(zip(trailer.labels, trailer.values, strict=True))

    def profile(self, number: int) -> tuple[FloatArray, FloatArray]:
        return _peaks(self._raw.get_segmented_scan_from_scan_number(number))

    def _precursor(self, number: int, level: int) -> Scan:
        trailer = self.scan_parameters(number)
        reaction = self._raw.get_scan_event_for_scan_number(number).get_reaction(0)
        monoisotopic, charge, width = (
            max(float(trailer.get(name, "").strip() or 0), 0)
            for name in ("Monoisotopic M/Z:", "Charge State:", f"MS{level} Isolation Width:")
        )
        return {
            "precursor_mz": monoisotopic or reaction.precursor_mass,
            "charge": int(charge),
            "isolation_width": width or reaction.isolation_width,
        }


def _peaks(scan: Any) -> tuple[FloatArray, FloatArray]:
    if len(scan.masses) >= MAX_POINTS:
        raise MisreadError(f"a scan has over {MAX_POINTS:,} points, which the library cuts off")
    return np.asarray(scan.masses, float), np.asarray(scan.intensities, np.float32)
