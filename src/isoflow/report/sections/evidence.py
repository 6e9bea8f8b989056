"""The raw evidence for a peptide: its chromatograms in every run, and its best spectrum."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, starmap
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, offsets_of
from isoflow.identify.best_spectra import merit, read_best_spectra
from isoflow.peptides.activation import Activation
from isoflow.quantify.extraction.xics import KEPT_ISOTOPES, TOP_LEVEL, read_xics
from isoflow.quantify.linking.consensus import EVIDENCE, ConsensusFeatures
from isoflow.quantify.matrices import counts
from isoflow.report.payload import Plot, evenly
from isoflow.report.sections.spectrum import annotated

XIC_FILE, SPECTRA_FILE = "xics.parquet", "spectra.parquet"
MISSING = len(EVIDENCE)
MAX_POINTS = 100  # of one chromatogram
TIME_STEPS = 255


@dataclass(frozen=True)
class Evidence:
    folder: Path  # of the quantification; XIC_FILE and SPECTRA_FILE may be missing
    consensus: ConsensusFeatures
    factors: Sequence[float]  # of each run's normalisation

    def plots(
        self, peptides: Sequence[str], max_runs: int, charge: int | None = None
    ) -> Iterator[Plot]:
        """A plot for each peptide, of its precursor with the most values, or that of `charge`.

        Its `others` are the precursors that give the peptide a value where that one has none.
        """
        if not (self.folder / XIC_FILE).exists():
            return
        rows, runs = self._precursors(peptides, charge), evenly(len(self.factors), max_runs)
        chosen = self.consensus.select(rows)
        xics = read_xics(self.folder / XIC_FILE, chosen.features["ion_id"], runs.tolist())
        by_ion, spectra = dict(list(xics.groupby("ion_id"))), self.spectra(peptides)
        status = np.where(np.isnan(chosen.abundance), MISSING, chosen.evidence)

        def precursor(n: int, ion: dict[Hashable, Any]) -> Plot:
            traces = by_ion.get(ion["ion_id"], xics[:0]).sort_values("run")
            return {
                **{name: ion[name] for name in ("peptide", "charge", "mz")},
                "runs": runs.astype("u2"),
                "status": status[n, runs].astype("u1"),
                "xics": self._xics(traces, status[n] != MISSING),
            }

        plots = starmap(precursor, enumerate(chosen.features.to_dict("records")))
        for peptide, (best, *others) in groupby(plots, itemgetter("peptide")):
            yield best | {"others": others, "spectrum": spectra.get(peptide)}

    def _precursors(self, peptides: Sequence[str], charge: int | None) -> IntArray:
        """The rows of the consensus that hold these peptides' values, a peptide at a time."""
        features, abundance = self.consensus.features, self.consensus.abundance
        is_wanted = features["peptide"].isin(peptides)
        rows = np.flatnonzero(is_wanted & (features["charge"] == charge) if charge else is_wanted)
        rows = rows[np.lexsort((-np.nansum(abundance[rows], axis=1), -counts(abundance[rows])))]
        owners = features["peptide"].to_numpy()[rows]
        by_peptide = (rows[owners == peptide] for peptide in peptides)
        return np.array([row for own in by_peptide for row in own[are_needed(abundance[own])]], int)

    def _xics(self, traces: pd.DataFrame, has_value: np.ndarray) -> Plot:
        """One precursor's chromatograms. `time` counts `time_steps` from `first` to `last`."""
        run, time, levels = traces["run"].to_numpy(), [], []
        for rt, flat in zip(traces["rt"], traces["levels"], strict=True):
            starts = np.arange(0, len(rt), -(-len(rt) // MAX_POINTS))
            time.append(np.rint(TIME_STEPS * (rt[starts] - rt[0]) / max(rt[-1] - rt[0], 1e-9)))
            levels.append(np.maximum.reduceat(flat.reshape(-1, KEPT_ISOTOPES), starts).ravel())
        return {
            "isotopes": KEPT_ISOTOPES,
            "top_level": TOP_LEVEL,
            "time_steps": TIME_STEPS,
            "run": run.astype("u2"),
            "first_isotope": int(traces["first_isotope"].to_numpy().max(initial=0)),
            "first": np.array([rt[0] for rt in traces["rt"]]),
            "last": np.array([rt[-1] for rt in traces["rt"]]),
            "start": np.where(has_value[run], traces["rt_start"], np.nan),
            "end": np.where(has_value[run], traces["rt_end"], np.nan),
            "height": traces["height"].to_numpy() / np.nan_to_num(self.factors, nan=1)[run],
            "offsets": offsets_of([len(points) for points in time]).astype("u4"),
            "time": np.concatenate([[], *time]).astype("u1"),
            "levels": np.concatenate([[], *levels]).astype("u1"),
        }

    def spectra(self, peptides: Sequence[str]) -> dict[str, Plot]:
        """The best spectrum of each of these peptides that has one, whatever its charge."""
        if not (self.folder / SPECTRA_FILE).exists():
            return {}
        best: dict[str, dict[str, Any]] = {}
        for row in read_best_spectra(self.folder / SPECTRA_FILE, peptides):
            best[row["peptide"]] = max(best.get(row["peptide"], row), row, key=merit)
        return {peptide: _spectrum(row) for peptide, row in best.items()}


def are_needed(abundances: FloatArray) -> BoolArray:
    """The first row, and each that has a value in a column where no row before it has one."""
    has_value = ~np.isnan(abundances)
    is_needed = (has_value & (has_value.cumsum(axis=0) == 1)).any(axis=1)
    return np.asarray(is_needed | (np.arange(len(abundances)) == 0))


def _spectrum(row: dict[str, Any]) -> Plot:
    mz, intensity = np.array(row["mz"]), np.array(row["intensity"])
    described = {name: row[name] for name in ("native_id", "charge", "score", "rt_min", "run")}
    scan = row["is_ion_trap"], Activation(row["activation"]), row["sites"] or ()
    return described | annotated(row["peptide"], row["charge"], mz, intensity, *scan)
