"""Telling low-resolution MS/MS from high."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.masses import RESIDUE_MASSES

HIGH_RESOLUTION = Tolerance(20.0, "ppm")
LOW_RESOLUTION = Tolerance(0.5, "Da")

# A wide tolerance still finds sharp peaks, whereas a narrow one loses every ion-trap spectrum.
ION_TRAP_SHARE = 0.1

RESIDUE_GAPS = np.array([RESIDUE_MASSES[residue] for residue in "GASPVTLNDEHFYW"])
SAMPLED_SPECTRA = 500
TALLEST_PEAKS = 40
NEAR, FAR = (0.0, 0.02), (0.08, 0.1)  # equally wide ranges of error, in daltons
MIN_GAPS = 40
MIN_SHARPNESS = 2


@dataclass(frozen=True)
class LowResolution:
    """The sign of low resolution: the file's share of ion-trap scans, or if None the peaks."""

    ion_trap_share: float | None = None

    def __str__(self) -> str:
        if self.ion_trap_share is None:
            return "the MS/MS peaks are of low resolution"
        return f"the file marks {self.ion_trap_share:.0%} of the MS/MS as ion-trap scans"


def usual_tolerances(sign: LowResolution | None) -> Tolerances:
    return Tolerances(HIGH_RESOLUTION, LOW_RESOLUTION if sign else HIGH_RESOLUTION)


def sign_of_low_resolution(msms: pa.Table) -> LowResolution | None:
    """What shows that a run's MS/MS is of low resolution, if anything does."""
    share = np.mean(msms["is_ion_trap"].to_numpy())
    if share >= ION_TRAP_SHARE:
        return LowResolution(float(share))
    # Neighbours in an ion series lie a residue apart. At high resolution such gaps are exact to
    # a hundredth of a dalton; in an ion trap an error of a tenth is as common.
    sample = msms.take(np.arange(0, len(msms), len(msms) // SAMPLED_SPECTRA + 1))
    peaks = zip(sample["mz"].to_numpy(), sample["intensity"].to_numpy(), strict=True)
    errors = np.concatenate([_gap_errors(mz, intensity) for mz, intensity in peaks])
    near, _, far = np.histogram(errors, [*NEAR, *FAR])[0]
    if near + far >= MIN_GAPS and near < MIN_SHARPNESS * far:
        return LowResolution()
    return None


def _gap_errors(mz: FloatArray, intensity: FloatArray) -> FloatArray:
    tallest = mz[np.argsort(intensity)[-TALLEST_PEAKS:]]
    errors = abs(np.subtract.outer(np.subtract.outer(tallest, tallest), RESIDUE_GAPS))
    return np.asarray(errors[errors < FAR[1]])
