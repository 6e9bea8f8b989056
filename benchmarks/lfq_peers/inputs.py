"""What every peer is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd
from known_truth.maps import ms1_spectra

from isoflow.peptides.masses import PROTON
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.maps.peakmap import PeakMap


@dataclass(frozen=True)
class Inputs:
    mzmls: dict[str, Path]  # by run
    psms: pd.DataFrame  # run, peptide, protein, mz, charge, rt_min and mass
    minutes: float  # the length of the longest run

    @classmethod
    def write(cls, maps: dict[str, PeakMap], psms: pd.DataFrame, folder: Path) -> Self:
        mzmls = {run: folder / f"{run}.mzML" for run in maps}
        for run, peaks in maps.items():
            write_mzml(ms1_spectra(peaks), mzmls[run])
        minutes = max(float(peaks.rt[-1] - peaks.rt[0]) for peaks in maps.values())
        return cls(mzmls, _with_masses(psms), minutes)


def _with_masses(psms: pd.DataFrame) -> pd.DataFrame:
    """The peers want one mass for each peptide, and no time below zero.

    The mass is the measured one, which isoflow also gets. With the sequence's own, a run that is
    10 ppm off would lose half of its peptides.
    """
    psms = psms[["run", "peptide", "protein", "mz", "charge", "rt_min"]].reset_index(drop=True)
    masses = ((psms["mz"] - PROTON) * psms["charge"]).groupby(psms["peptide"])
    return psms.assign(mass=masses.transform("median"), rt_min=psms["rt_min"].clip(lower=0))
