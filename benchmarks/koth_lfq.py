"""koth's search-guided label-free quantification of a series, as the peer for completeness.

It gets the same MS1 scans and the same PSMs as isoflow. Its q-value limit for extracted values is
its default, 1%, and then isoflow's, 5%.
"""

import tempfile
from pathlib import Path

import pandas as pd
from known_truth.maps import ms1_spectra
from known_truth.series import KnownSeries
from tools import WORK, measure

from isoflow.peptides.masses import PROTON
from isoflow.simulate.mzml import write_mzml

LIMITS = (0.01, 0.05)


def abundances(series: KnownSeries) -> dict[float, pd.DataFrame]:
    """For each limit, the peptide, sample and amount of every value."""
    samples, found = {run.name: run.sample for run in series.study.runs}, {}
    with tempfile.TemporaryDirectory(dir=WORK) as name:
        folder = Path(name)
        for run, peaks in zip(samples, series.maps, strict=True):
            write_mzml(ms1_spectra(peaks), path := folder / f"{run}.mzML")
            measure([WORK / "koth/bin/koth_ff", path, "-o", folder / "runs"], WORK / "koth_lfq")
            path.unlink()
        _targets(pd.concat(series.psms)).to_csv(folder / "targets.tsv", sep="\t", index=False)
        for limit in LIMITS:
            flags = ["--targets", folder / "targets.tsv", "--max-extraction-qvalue", str(limit)]
            command = [WORK / "koth/bin/koth_align", folder / "runs", "-o", folder / "lfq", *flags]
            measure(command, WORK / "koth_lfq")
            wide = pd.read_csv(folder / "lfq/peptide_intensity_matrix.tsv", sep="\t")
            by_run = wide.groupby("modified_peptide")[list(samples)].sum()
            values = by_run.T.groupby(samples).mean().unstack().rename_axis(["peptide", "sample"])
            found[limit] = values[values > 0].reset_index(name="amount")
    return found


def _targets(psms: pd.DataFrame) -> pd.DataFrame:
    """It wants one mass for each peptide, and no time below zero."""
    mass = ((psms["mz"] - PROTON) * psms["charge"]).groupby(psms["peptide"].to_numpy()).median()
    targets = psms.rename(columns={"peptide": "modified_peptide"})
    targets["rt_minutes"] = psms["rt_min"].clip(lower=0).to_numpy()
    return targets.assign(neutral_mass=psms["peptide"].map(mass).to_numpy(), id_qvalue=0)
