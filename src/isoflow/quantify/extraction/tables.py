"""The formats of what is to be extracted from a run's map, and of what was."""

from dataclasses import dataclass

import pyarrow as pa

from isoflow.core.tables import FLOAT32, FLOAT64, INT8, INT32, NoMetadata, table_format


@dataclass(frozen=True)
class ScanMetadata:
    """The lists have a value for each scan of the run, one FAIMS voltage after another."""

    rt: list[float]  # in minutes
    duration: list[float]  # in minutes
    noise: list[float]
    tolerance_ppm: float  # within which peaks were summed
    mobility_reach: float = 0.03  # the same in 1/K0
    ceiling: float | None = None  # the intensity from which the detector is saturated


_TARGET = {
    "consensus": (INT32, "its row of LINKS"),
    "kind": (INT8, "why it is read: see chromatograms.py"),
    "mz": (FLOAT64, "its monoisotopic m/z, on the run's own axis"),
    "charge": (INT8, "its charge"),
    "faims_cv": (FLOAT32, "its FAIMS voltage, in volts"),
    "inv_k0": (FLOAT32, "its 1/K0, in V·s/cm²"),
    "rt": (FLOAT32, "its apex as found or expected, in the run's own minutes"),
    "rt_sigma": (FLOAT32, "the standard deviation of that, in minutes"),
    "rt_start": (FLOAT32, "the time from which the map is read, in minutes"),
    "rt_end": (FLOAT32, "the time up to which it is read, in minutes"),
}
_FEATURE_BOUNDS = {
    "feature_start": (FLOAT32, "the time at which its feature starts, in minutes", None),
    "feature_end": (FLOAT32, "the time at which its feature ends, in minutes", None),
}
_SHIFTS = {
    "move": (FLOAT32, "the minutes by which it elutes after its usual time in this run", 0.0),
    "ppm": (FLOAT32, "by which its feature lies above the m/z that other runs give it", 0.0),
    "shift": (INT8, "which of a gap's decoys it is, from 1, or else 0", 0),
}
TARGETS = table_format("target", NoMetadata, **_TARGET)
TARGETS = TARGETS.extended(**_FEATURE_BOUNDS).extended(**_SHIFTS)
CHROMATOGRAMS = table_format(
    "chromatogram",
    ScanMetadata,
    **_TARGET,
    first_isotope=(INT8, "the first isotope that was read, where 0 is the monoisotope"),
    first_scan=(INT32, "the first scan that was read, as a place in the metadata's lists"),
    # Where an isotope has no peak, the nearest one beside it is given with a negative sign.
    intensity=(pa.large_list(FLOAT32), "each isotope's intensity, scan after scan"),
    error=(pa.large_list(INT8), "the error of its m/z likewise, in half ppm"),
)
CHROMATOGRAMS = CHROMATOGRAMS.extended(**_FEATURE_BOUNDS).extended(**_SHIFTS)
CHROMATOGRAMS = CHROMATOGRAMS.with_packed("intensity", "error")
# The chromatograms of identified precursors, for people to see.
XICS = table_format(
    "XIC",
    NoMetadata,
    ion_id=(INT32, "the consensus feature"),
    run=(INT32, "the run's place in the sheet, from 0"),
    first_isotope=(INT8, "the first of its three isotopes, where 0 is the monoisotope"),
    rt_start=(FLOAT32, "the time at which the integration starts, in minutes"),
    rt_end=(FLOAT32, "the time at which it ends, in minutes"),
    height=(FLOAT32, "the highest intensity"),
    rt=(pa.large_list(FLOAT32), "the time of each point, in minutes"),
    levels=(pa.large_list(pa.uint8()), "three for each point; intensity = height × (level / 255)²"),
)
