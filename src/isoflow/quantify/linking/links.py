"""Which feature of each run belongs to which consensus feature."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.alignment.coordinates import NONE, Coordinates


@dataclass(frozen=True)
class Links:
    """Consensus features, and for each of them and each run the row of its feature, or NONE."""

    features: pd.DataFrame  # mz, charge, faims_cv, rt_apex, inv_k0, reference, and the identity
    rows: IntArray
    mbr_q: FloatArray  # NaN unless matched between runs
    sought: dict[int, IntArray] = field(default_factory=dict)  # by run: precursors it may hold
    moves: "dict[int, pd.Series[float]]" = field(default_factory=dict)  # see expected_moves

    @classmethod
    def blank(cls, features: pd.DataFrame, runs: int) -> "Links":
        shape = (len(features), runs)
        return cls(features, np.full(shape, NONE, np.int32), np.full(shape, np.nan, np.float32))

    @classmethod
    def join(cls, parts: Sequence["Links"]) -> "Links":
        features = pd.concat([part.features for part in parts], ignore_index=True)
        rows, q = ([getattr(part, name) for part in parts] for name in ("rows", "mbr_q"))
        return cls(
            features, np.concatenate(rows), np.concatenate(q), parts[0].sought, parts[0].moves
        )

    @property
    def coordinates(self) -> Coordinates:
        return Coordinates.of(self.features.rename(columns={"rt_apex": "rt"}))

    def moves_in(self, run: int) -> FloatArray:
        """The minutes by which each consensus feature elutes after its usual time in a run."""
        minutes = np.zeros(len(self.rows))
        if run in self.moves:
            minutes[self.moves[run].index] = self.moves[run]
        return minutes

    def select(self, features: BoolArray) -> "Links":
        return Links(self.features[features], self.rows[features], self.mbr_q[features])
