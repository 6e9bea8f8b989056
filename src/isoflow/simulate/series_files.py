"""A simulated series as files: runs with MS/MS, a FASTA, a samplesheet and the truth."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from isoflow.core.files import write_text
from isoflow.simulate.design import TRUE_SLOPES, SeriesDesign, SeriesRun
from isoflow.simulate.mzml import write_mzml
from isoflow.simulate.peptides import fragment_spectrum, lookalike
from isoflow.simulate.series import Mixture
from isoflow.spectra.spectrum import Spectrum


def simulate_series(design: SeriesDesign, folder: Path) -> Path:
    """Write the series into `folder`, and return its samplesheet."""
    mixture = Mixture.random(design)
    sheet = []
    for run in mixture.measure(design):
        injection, name = run.injection, f"{run.injection.name}.mzML"
        write_run(run, folder / name)
        row = {"sample": injection.sample, "replicate": str(injection.replicate), "spectra": name}
        row["concentration"] = f"{injection.concentration:g}"
        sheet.append(row | ({"condition": injection.condition} if design.conditions else {}))
    truth = mixture.truth.assign(slope_log=mixture.truth["group"].map(TRUE_SLOPES))
    return write_study(mixture, design, truth, sheet, folder)


def write_study(
    mixture: Mixture,
    design: SeriesDesign,
    truth: pd.DataFrame,
    sheet: list[dict[str, str]],
    folder: Path,
) -> Path:
    """Write the FASTA and the tables, and return the sheet. `truth` has a row for each ion."""
    write_text(folder / "proteins.fasta", "".join(_fasta(mixture, design)))
    known = truth[truth["protein"] != ""].drop_duplicates()
    tables = {
        "groups": known[["protein", "group"]].drop_duplicates(),
        "truth": known,
        "samplesheet": pd.DataFrame(sheet),
    }
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
    return folder / "samplesheet.csv"


def _fasta(mixture: Mixture, design: SeriesDesign) -> Iterator[str]:
    groups = dict(zip(mixture.truth["protein"], mixture.truth["group"], strict=True))
    for number, (name, digest) in enumerate(mixture.proteins.items(), start=1):
        header = f"{name} Simulated {groups.get(name, 'unseen')} protein GN=GENE{number}"
        yield f">{header}\n{''.join(digest)}\n"
    unknown = mixture.truth["peptide"][mixture.truth["protein"] == ""].unique()
    rng = np.random.default_rng([design.seed, 1])
    for number, peptide in enumerate(unknown if design.chance_matches else (), start=1):
        yield f">ABSENT{number:04d} Simulated absent protein\n{lookalike(peptide, rng)}\n"


def write_run(run: SeriesRun, path: Path) -> None:
    """Write its MS1 scans as mzML, with an MS/MS spectrum for each of its PSMs."""
    spectra = [replace(scan, is_centroided=True) for scan in run.peaks.scans()]
    for peptide, time, precursor, charge in run.psms[["peptide", "rt_min", "mz", "charge"]].values:
        mz, intensity = fragment_spectrum(peptide, run.injection.rng)
        spectra.append(Spectrum("", 0, 2, time, mz, intensity, True, precursor, charge))
    spectra.sort(key=lambda spectrum: spectrum.rt)
    numbered = [replace(s, native_id=f"scan={i + 1}", position=i) for i, s in enumerate(spectra)]
    write_mzml(numbered, path)
