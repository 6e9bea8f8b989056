"""Whether the samples group as they should: PCA, clustering, outliers and their distributions."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import dendrogram, linkage
from scipy.spatial.distance import squareform

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.design.study import SAMPLE, Run
from isoflow.quantify.matrices import counts, means
from isoflow.quantify.replicates import by_measurement
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.sections.agreement import BOX

MIN_MEASUREMENTS = 3
MIN_ROWS, MAX_ROWS = 20, 5000
COMPLETE = 0.7  # the share of the measurements that a row should have
MIN_JUDGED = 4
OUTLIER_FOLD = 2.0
LEAST_EXCESS = 0.15  # log2; runs that agree this well are all good


@dataclass(frozen=True)
class Grouping:
    """How alike the measurements are, blanks aside. Fractions make one measurement."""

    runs: list[Run]  # the first run of each measurement
    order: list[int]  # in which they were measured
    label: str  # what the rows are: proteins, peptides or features
    logs: FloatArray  # log2, with a column for each measurement
    distances: FloatArray  # the root mean square of the differences in the rows that both have

    @classmethod
    def of(cls, results: Results) -> Self | None:
        study = results.study
        is_kept = np.array([not run.is_blank for run in study.first_runs])
        is_kept &= counts(_rows(results, is_kept)[1].T) > 0
        label, values = _rows(results, is_kept)
        values = values[:, is_kept]
        present = counts(values)
        is_complete = present >= COMPLETE * is_kept.sum()
        rows = np.flatnonzero(is_complete if is_complete.sum() >= MIN_ROWS else present > 1)
        if is_kept.sum() < MIN_MEASUREMENTS or len(rows) < MIN_MEASUREMENTS:
            return None
        best = np.lexsort((-means(values[rows]), -present[rows]))[:MAX_ROWS]
        logs = np.log2(values[rows[best]], dtype=float)
        firsts = [positions[0] for positions in compress(study.measurements, is_kept)]
        runs = [study.runs[n] for n in firsts]
        order = [results.runs[n]["run_order"] for n in firsts]
        return cls(runs, order, label, logs, _distances(logs))

    @property
    def can_judge(self) -> bool:
        return bool(np.isfinite(self._nearest_peers).sum() >= MIN_JUDGED)

    @cached_property
    def outliers(self) -> dict[str, str]:
        """A warning, by run name, for each run that is far from even the nearest of its peers."""
        if not self.can_judge:
            return {}
        nearest = self._nearest_peers
        usual = float(np.quantile(nearest[np.isfinite(nearest)], 0.5, method="lower"))
        is_far = np.isfinite(nearest) & (nearest > max(OUTLIER_FOLD * usual, usual + LEAST_EXCESS))
        far = np.flatnonzero(is_far).tolist()
        return {self.runs[n].name: self._why(n, nearest[n], usual) for n in far}

    def plots(self) -> Plot:
        scores, shares = self._components()
        tree = dendrogram(linkage(squareform(self.distances), "average"), no_plot=True)
        return {
            "label": self.label,
            "rows": len(self.logs),
            "names": [run.name for run in self.runs],
            "order": self.order,
            "factors": {
                "condition": [r.condition if r.role == SAMPLE else "QC" for r in self.runs],
                **{f: [getattr(r, f) for r in self.runs] for f in ("batch", "subject", "sample")},
            },
            "can_judge": self.can_judge,
            "is_outlier": [run.name in self.outliers for run in self.runs],
            "scores": list(scores.T),
            "shares": shares,
            "leaves": tree["leaves"],
            "branches": {"x": (np.array(tree["icoord"]) - 5) / 10, "y": np.array(tree["dcoord"])},
        }

    def _components(self) -> tuple[FloatArray, FloatArray]:
        """The scores on the first two principal components, and their shares of the variance.

        They come from the distances, by classical scaling (Gower, 1966). That is PCA where no value
        is missing, and needs no filling in where some are. Filling in a row's mean would push apart
        the replicates that alone have the row.
        """
        centring = np.eye(len(self.runs)) - 1 / len(self.runs)
        products = -len(self.logs) / 2 * centring @ self.distances**2 @ centring
        variance, vectors = (part[..., ::-1] for part in np.linalg.eigh(products))
        variance = variance.clip(min=0)
        scores = vectors[:, :2] * np.sqrt(variance[:2])
        scores *= np.where(scores[0] > 0, -1, 1)  # the sign is free, so the first run fixes it
        return scores, variance[:2] / max(variance.sum(), 1e-30)

    def _peers(self, number: int) -> BoolArray:
        """The runs of its kind. Its replicates are left out if there are two other samples."""
        judged = self.runs[number]
        is_peer = np.array([_kind(run) == _kind(judged) and run is not judged for run in self.runs])
        samples = np.array([run.sample for run in self.runs])
        is_other = is_peer & (samples != judged.sample)
        return is_other if len(set(samples[is_other])) > 1 else is_peer

    @cached_property
    def _nearest_peers(self) -> FloatArray:
        rows = enumerate(self.distances)
        return np.array([row[self._peers(n)].min(initial=np.inf) for n, row in rows])

    def _why(self, number: int, distance: float, usual: float) -> str:
        outlier, others = self.runs[number], self.distances[number].copy()
        others[[run.sample == outlier.sample for run in self.runs]] = np.inf
        closest = self.runs[others.argmin()]
        text = (
            f"It is an outlier: its {self.label} differ by {distance:.2f} log2 from the nearest "
            f"run that should be alike, where {usual:.2f} is usual."
        )
        is_other_condition = closest.condition not in ("", outlier.condition)
        if is_other_condition and OUTLIER_FOLD * others.min() < distance:
            return f"{text} It looks like '{closest.condition}'. Check its label."
        return f"{text} Check its preparation and injection."


def distributions(results: Results) -> Plot | None:
    """A box of log2 abundances for each run, after normalisation, and its factor."""
    consensus = results.consensus
    is_identified = consensus.has_peptide.sum() >= MIN_ROWS
    values = consensus.abundance[consensus.has_peptide] if is_identified else consensus.abundance
    if len(results.runs) < 2 or not len(values):
        return None
    return {
        "label": "identified precursors" if is_identified else "features",
        "boxes": list(np.log2(pd.DataFrame(values).quantile(list(BOX)).to_numpy())),
        "factors": np.nan_to_num(np.log2(results.of_runs("loading"))),
    }


def _kind(run: Run) -> tuple[object, ...]:
    return run.role, run.condition, run.concentration


def _rows(results: Results, is_kept: BoolArray) -> tuple[str, FloatArray]:
    """A label, and abundances by measurement: of proteins, or if too few, peptides or features."""
    for kind in ("protein", "peptide"):
        abundances = results.abundances[kind]
        values = abundances.by_measurement[~abundances.is_contaminant]
        if np.sum(counts(values[:, is_kept]) > 1) >= MIN_ROWS:
            return f"{kind}s", values
    consensus = results.consensus
    return "features", by_measurement(consensus.abundance[~consensus.is_contaminant], results.study)


def _distances(logs: FloatArray) -> FloatArray:
    has, values = np.isfinite(logs).astype(float), np.nan_to_num(logs - means(logs)[:, None])
    squares, shared = (values**2).T @ has, has.T @ has
    distances = np.sqrt((squares + squares.T - 2 * values.T @ values).clip(min=0) / shared.clip(1))
    distances[shared == 0] = distances.max()
    np.fill_diagonal(distances, 0)
    return np.asarray((distances + distances.T) / 2)
