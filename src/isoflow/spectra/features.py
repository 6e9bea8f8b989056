"""The feature table: what a detector finds in a run's maps, and what all later steps read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Self

import pyarrow as pa

from isoflow.core.tables import FLOAT64, INT32, INT64, table_format


@dataclass(frozen=True)
class FeatureMetadata:
    """The statistics of the features' run. They are unknown in a table that was read from text."""

    faims_cvs: tuple[float | None, ...] = (None,)  # each map's voltage, or None without FAIMS
    scans: int | None = None  # of MS1
    peaks: int | None = None
    rt_first: float = math.nan  # the time of the first scan, in minutes
    rt_last: float = math.nan
    precision_ppm: float = math.nan  # the scatter of a peak's m/z from scan to scan
    peak_width_scans: float = math.nan  # at half height
    peak_width_min: float = math.nan
    noise: float = math.nan  # the median scan's noise level
    warnings: tuple[str, ...] = ()  # from reading the run
    is_width_assumed: bool = False  # the run has too few peaks to measure, so it got the usual one

    @classmethod
    def join(cls, maps: Sequence[Self]) -> Self:
        """Combine the statistics of a run's maps, one for each FAIMS voltage."""
        medians = ("precision_ppm", "peak_width_scans", "peak_width_min", "noise")
        known = {n: [v for m in maps if not math.isnan(v := getattr(m, n))] for n in medians}
        return cls(
            tuple(voltage for part in maps for voltage in part.faims_cvs),
            sum(part.scans or 0 for part in maps),
            sum(part.peaks or 0 for part in maps),
            min(part.rt_first for part in maps),
            max(part.rt_last for part in maps),
            **{name: median(values or [math.nan]) for name, values in known.items()},
            is_width_assumed=all(part.is_width_assumed for part in maps),
        )


FEATURES = table_format(
    "feature",
    FeatureMetadata,
    feature_id=(INT64, "its number in the order of m/z, from 1"),
    mz=(FLOAT64, "the monoisotopic m/z, even where that isotope is too faint to see"),
    charge=(INT32, "its charge"),
    rt_apex=(FLOAT64, "the time of its highest point, in minutes"),
    rt_start=(FLOAT64, "the time at which it starts, in minutes"),
    rt_end=(FLOAT64, "the time at which it ends, in minutes"),
    intensity=(FLOAT64, "its whole area, in intensity × minutes"),
    n_isotopes=(INT32, "the number of isotopes that were seen"),
    probability=(FLOAT64, "the chance that it is real, with this charge and monoisotope"),
    score=(FLOAT64, "log10(probability³ × intensity), minus 1 for a singly charged feature"),
    q=(FLOAT64, "the share of false features among those that are at least as probable"),
    mass=(FLOAT64, "the neutral monoisotopic mass, in daltons"),
    n_scans=(INT32, "the number of scans that it spans"),
    isotope_mz=(pa.list_(FLOAT64), "the m/z of each isotope that was seen"),
    isotope_rt_start=(pa.list_(FLOAT64), "the time at which each isotope starts, in minutes"),
    isotope_rt_end=(pa.list_(FLOAT64), "the time at which each isotope ends, in minutes"),
    isotope_intensity=(pa.list_(FLOAT64), "the area of each isotope, in intensity × minutes"),
)
# These follow where they apply: 1/K0 and its range in V·s/cm², the cross section in Å², and volts.
MOBILITY_COLUMNS = ("inv_k0", "inv_k0_start", "inv_k0_end", "ccs")
OPTIONAL_COLUMNS = (*MOBILITY_COLUMNS, "faims_cv")
