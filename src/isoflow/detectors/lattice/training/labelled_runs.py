"""A lab's own runs, labelled with the ions that were identified or detected in them."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray, pairs_within
from isoflow.core.errors import FileError
from isoflow.design.training_sheet import read_runs
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.detectors.lattice.training.labels import NOT_AN_ISOTOPE
from isoflow.evaluate.foreign import read_any_features
from isoflow.evaluate.recall import TOLERANCE
from isoflow.identify.imported.results import import_psms
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.precursors.matching import expected_mz
from isoflow.identify.psms.confidence import Confidence
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.map_building import build_map
from isoflow.spectra.maps.tiling import Tile
from isoflow.spectra.reader import read_spectra
from isoflow.spectra.spectrum import Spectrum

SOURCES = ("identifications", "features")
Sources = dict[str, list[Path]]  # the files in each of those columns
LABELLED_ISOTOPES = 3  # later ones are too often mostly another ion's signal


@dataclass(frozen=True)
class LabelledRun:
    name: str
    tile: Tile
    ions: pd.DataFrame  # mz, charge, rt_min and, where known, inv_k0

    def label(self, seeds: Seeds) -> tuple[IntArray, IntArray]:
        """The seeds that lie on a known ion's isotopes, and which isotope each is.

        Nothing is known of the other seeds, and those with two different labels are left out.
        """
        rt = self.tile.peaks.rt
        inv_k0, labels = self.ions.reindex(columns=["inv_k0"])["inv_k0"].to_numpy(float), []
        for isotope in range(LABELLED_ISOTOPES):
            mz = (self.ions["mz"] + isotope * ISOTOPE_STEP / self.ions["charge"]).to_numpy()
            ion, seed = pairs_within(mz, seeds.mz, mz * self.tile.statistics.tolerance_ppm * 1e-6)
            scan = np.searchsorted(rt, self.ions["rt_min"].to_numpy()[ion], side="right") - 1
            is_during = (seeds.first[seed] <= scan) & (scan <= seeds.last[seed])
            if self.tile.peaks.has_mobility:
                gap = abs(seeds.mobility[seed] - inv_k0[ion])
                is_during &= ~(gap > self.tile.statistics.mobility_reach)
            is_right = seeds.charge[seed] == self.ions["charge"].to_numpy()[ion]
            classes = pd.Series(np.where(is_right, isotope, NOT_AN_ISOTOPE), index=seed)
            labels.append(classes[is_during])
        by_seed = pd.concat(labels).groupby(level=0)
        agreed = by_seed.first()[by_seed.nunique() == 1]
        return np.array(agreed.index, np.int64), np.array(agreed, np.int64)


def read_labelled_runs(
    sheet: Path, confidence: Confidence, accept_vendor_licenses: bool = False
) -> list[LabelledRun]:
    """The runs of a training sheet. `confidence` says which PSMs count as labels."""
    files = read_training_sheet(sheet)
    read = partial(read_spectra, levels={1, 2}, accept_vendor_licenses=accept_vendor_licenses)
    return [_labelled_run(path, list(read(path)), files[path], confidence) for path in files]


def read_training_sheet(sheet: Path) -> dict[Path, Sources]:
    """Read a sheet whose rows give a run's `identifications`, or one tool's `features` of it."""
    files = read_runs(sheet, SOURCES)
    names = [run_name(path) for path in files]
    if len(set(names)) < max(len(names), 2):
        cause = "it does not have two or more runs of different names"
        raise FileError(sheet, cause, "One is held out for validation, so add or rename one")
    for path, sources in files.items():
        tables = sources["features"]
        if len(tables) == 1 or len(tables) != len(set(tables)):
            cause = f"labels from features need different tools to agree on {path.name}"
            raise FileError(sheet, cause, "Give it a row for each of two or more tools' tables")
    return files


def agreed_ions(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The features that any two tables share: in charge, in m/z, and each apex within the other."""
    agreed = []
    for one, other in combinations(tables, 2):
        mz = one["mz"].to_numpy()
        ours, theirs = pairs_within(mz, other["mz"].to_numpy(), mz * TOLERANCE)
        a, b = one.iloc[ours].reset_index(), other.iloc[theirs].reset_index()
        is_same = (a["charge"] == b["charge"]) & a["rt_apex"].between(b["rt_start"], b["rt_end"])
        agreed.append(a[is_same & b["rt_apex"].between(a["rt_start"], a["rt_end"])])
    return pd.concat(agreed).rename(columns={"rt_apex": "rt_min"}).drop_duplicates(["mz", "rt_min"])


def _labelled_run(
    path: Path, spectra: list[Spectrum], sources: Sources, confidence: Confidence
) -> LabelledRun:
    peaks = build_map(path, spectra)
    parts = []
    for results in sources["identifications"]:
        psms = import_psms(results, confidence, SearchedRun.of(path, spectra))
        parts.append(psms.to_pandas().assign(mz=expected_mz(psms)[0]))
    if sources["features"]:
        parts.append(agreed_ions([read_any_features(p, peaks.rt[-1]) for p in sources["features"]]))
    columns = ["mz", "charge", "rt_min", "inv_k0"]
    ions = pd.concat([part.reindex(columns=columns) for part in parts], ignore_index=True)
    if ions.empty:
        cause = "it has no confident PSMs and no features that the tools agree on"
        raise FileError(path, cause, "Check that its files belong together, or leave it out")
    return LabelledRun(run_name(path), Tile.of(peaks), ions)
