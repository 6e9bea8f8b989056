"""An engine's candidates beside the precursors that they were proposed for."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray
from isoflow.identify.calibration import Calibration
from isoflow.identify.psms.hits import ISOTOPE_TOLERANCE
from isoflow.identify.psms.qvalues import q_values
from isoflow.identify.scoring.intensities import Fragments
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.residues import Residues

CALIBRANT_FDR = 0.05
MIN_CALIBRANTS = 10


@dataclass(frozen=True)
class Candidates:
    rows: pd.DataFrame  # the engine's columns, their queries' and calculated_mz, by scan
    residues: Residues  # of the rows' peptides

    @classmethod
    def of(cls, proposed: pd.DataFrame, queries: pd.DataFrame, isotope_errors: int = 0) -> Self:
        """`proposed` are the rows of a `Proposal` for these `queries`.

        A precursor moves to the monoisotope if it is one of the peptide's next `isotope_errors`.
        """
        rows = proposed.sort_values("query", kind="stable", ignore_index=True)
        rows = rows.astype({"query": int, "charge": int, "score": float, "is_decoy": bool})
        rows = rows.join(queries.drop(columns="charge").reset_index(drop=True), on="query")
        numbers, peptides = pd.factorize(rows["peptide"])
        residues = Residues.of(peptides.tolist()).take(numbers)
        calculated = residues.neutral_masses() / rows["charge"] + PROTON
        step, excess = CARBON_13_STEP / rows["charge"], rows["observed_mz"] - calculated
        shift = step * (excess / step).round().clip(0, isotope_errors)
        shift = shift.where(abs(excess - shift) <= ISOTOPE_TOLERANCE * calculated, 0)
        rows = rows.assign(observed_mz=rows["observed_mz"] - shift, calculated_mz=calculated)
        return cls(rows, residues)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, places: IntArray) -> "Candidates":
        return Candidates(self.rows.iloc[places].reset_index(drop=True), self.residues.take(places))

    def fragments(self) -> Fragments:
        return Fragments.of(self.residues, self.rows["charge"].to_numpy())

    def calibrants(self) -> "Candidates":
        """The targets that lead their scans and are confident by the engine's score, if enough."""
        ranked = self.rows.sort_values("score", ascending=False, kind="stable")
        best = ranked.drop_duplicates("scan")
        is_decoy = best["is_decoy"].to_numpy(bool)
        best = best[~is_decoy & (q_values(best["score"].to_numpy(), is_decoy) <= CALIBRANT_FDR)]
        return self.take(np.sort(best.index) if len(best) >= MIN_CALIBRANTS else np.empty(0, int))

    def precursor_calibration(self) -> Calibration:
        """The calibration of the observed m/z, taking all these candidates to be right."""
        columns = self.rows[["rt", "observed_mz", "calculated_mz"]]
        rt, observed, calculated = columns.T.to_numpy(float)
        return Calibration.fit(rt, observed, calculated)
