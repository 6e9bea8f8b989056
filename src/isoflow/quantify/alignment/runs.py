"""What quantification keeps of each run."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.columns import optional_column
from isoflow.core.scratch import Fetched, ScratchFile
from isoflow.identify.psms.qvalues import peps_of_q_values
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.quantify.alignment.coordinates import NONE, Coordinates
from isoflow.quantify.alignment.stand_ins import stand_ins
from isoflow.spectra.features import FEATURES

N_ISOTOPES = 4
BEST_PSM = ["weight", "q", "pep", "n_sites"]


@dataclass(frozen=True)
class RunFeatures:
    """A run's features, with a row for each in every array. Times are in minutes."""

    name: str
    feature_id: IntArray  # 0 for the stand-in of a PSM that has no feature
    coordinates: Coordinates  # at the apex
    rt_start: FloatArray
    rt_end: FloatArray
    intensity: FloatArray
    probability: FloatArray
    isotopes: FloatArray  # the areas of the first few, and 0 for those not seen
    identified: pd.DataFrame  # row, peptide and BEST_PSM, for each peptide of each feature
    fraction: float = np.nan  # see fraction_numbers
    is_sample: bool = True

    @classmethod
    def of(
        cls, name: str, features: pa.Table, matches: pa.Table, n_sites: IntArray | int = 0
    ) -> Self:
        """From its FEATURES and its confident `matches`, which may include decoys.

        `n_sites` is the number of modification sites that each of those establishes.
        """
        best = _best_psms(matches, n_sites)
        rows = pd.Index(features["feature_id"].to_numpy()).get_indexer(best["feature_id"])
        added, numbers = stand_ins(best[rows == NONE], FEATURES.metadata(features).peak_width_min)
        rows[rows == NONE] = len(features) + numbers

        def column(name: str, dtype: str = "f4") -> NDArray[Any]:
            return np.append(optional_column(features, name), added[name]).astype(dtype)

        feature_id, charge = column("feature_id", "i4"), column("charge", "i1")
        coordinates = Coordinates(
            column("mz", "f8"), charge, column("faims_cv"), column("rt_apex"), column("inv_k0")
        )
        return cls(
            name,
            feature_id,
            coordinates,
            column("rt_start"),
            column("rt_end"),
            column("intensity"),
            column("probability"),
            _isotope_areas(features, coordinates),
            best[["peptide", *BEST_PSM]].assign(row=rows.astype(np.int32)),
        )

    def __len__(self) -> int:
        return len(self.feature_id)

    def are_features(self, rows: IntArray) -> BoolArray:
        """Whether each of these rows is neither NONE nor a stand-in."""
        return np.asarray(np.append(self.feature_id, 0)[rows] > 0)

    def precedence(self) -> tuple[bool, int, int, float]:
        """A key that puts the richest sample first. No result may depend on a run's name."""
        return not self.is_sample, -len(self.identified), -len(self), -float(self.intensity.sum())

    def keeping(self, peptides: pd.Index) -> Self:
        """A copy with only the identifications of `peptides`, each as its place in that index."""
        places = peptides.get_indexer(pd.Index(self.identified["peptide"])).astype(np.int32)
        return replace(self, identified=self.identified.assign(peptide=places)[places >= 0])

    def landmarks(self, count: int) -> IntArray:
        """The rows of the best anchors: strong, probable, multiply charged and not cut short."""
        if not len(self):
            return np.empty(0, int)
        is_whole = (self.rt_start > self.rt_start.min()) & (self.rt_end < self.rt_end.max())
        rows = np.flatnonzero(is_whole & (self.coordinates.charge > 1) & (self.feature_id > 0))
        merit = self.intensity[rows] * self.probability[rows] ** 3
        return rows[np.argsort(-merit, kind="stable")[:count]]


class StoredRun(RunFeatures):
    """A run whose arrays wait in a scratch file, for studies that do not fit in memory."""

    feature_id, coordinates, isotopes, identified = Fetched(), Fetched(), Fetched(), Fetched()
    rt_start, rt_end, intensity, probability = Fetched(), Fetched(), Fetched(), Fetched()

    @classmethod
    def keep(cls, run: RunFeatures, scratch: ScratchFile) -> Self:
        names = [name for name, member in vars(cls).items() if isinstance(member, Fetched)]
        return scratch.store(run, cls, names)


def _best_psms(matches: pa.Table, n_sites: IntArray | int) -> pd.DataFrame:
    """Each peptide's best PSM on each feature, and that of each precursor which has no feature.

    They come best first. A PSM's weight runs from 1, the run's worst, to 2.
    """
    precursor = ["peptide", "charge", "faims_cv"]
    columns = [*precursor, "feature_id", "q", "pep", "score", "inv_k0"]
    frame: pd.DataFrame = matches.select(columns).to_pandas()
    frame["mz"] = pc.coalesce(matches["expected_mz"], matches["mz"]).to_numpy()
    frame["rt"], frame["n_sites"] = matches["rt_min"].to_numpy(), np.int8(n_sites)
    frame["feature_id"] = frame["feature_id"].fillna(0)
    has_feature = frame.groupby(precursor, dropna=False)["feature_id"].transform("max") > 0
    frame = frame[(frame["feature_id"] > 0) | ~has_feature].copy()
    keys = ["feature_id", *precursor]
    frame["n_sites"] = frame.groupby(keys, dropna=False)["n_sites"].transform("max")
    ranks = [frame["score"].rank(pct=True), frame["q"].rank(pct=True, ascending=False)]
    frame["weight"] = 1 + ranks[0].fillna(ranks[1]).fillna(0.5)
    estimated = pd.Series(peps_of_q_values(frame["q"].to_numpy()), frame.index)
    frame["pep"] = frame["pep"].fillna(estimated)
    ranked = frame.sort_values(["weight", "peptide"], ascending=[False, True])
    return ranked.drop_duplicates(keys)


def _isotope_areas(features: pa.Table, coordinates: Coordinates) -> FloatArray:
    owner = pc.list_parent_indices(features["isotope_mz"]).to_numpy()
    mz = pc.list_flatten(features["isotope_mz"]).to_numpy()
    area = pc.list_flatten(features["isotope_intensity"]).to_numpy()
    mass_offset = (mz - coordinates.mz[owner]) * coordinates.charge[owner]
    number = np.rint(mass_offset / ISOTOPE_STEP).astype(int)
    is_kept = (number >= 0) & (number < N_ISOTOPES)
    areas = np.zeros((len(coordinates.mz), N_ISOTOPES), np.float32)
    areas[owner[is_kept], number[is_kept]] = area[is_kept]
    return areas
