"""Quantifying a series whose truth is known, and measuring the result against it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.design.study import Run, Study
from isoflow.detectors import Detector
from isoflow.detectors.run import detect_in_map
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.hits import Hit, psm_table
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.study import Quantities
from isoflow.simulate.design import TRUE_SLOPES, SeriesRun
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.stats.peptide_groups import PeptideGroups
from isoflow.stats.slopes import fit_slopes
from known_truth.studies import quantify_hits

NEAR = 0.05
TIME_SLACK = 0.15  # minutes


@dataclass(frozen=True)
class KnownSeries:
    study: Study = field(default_factory=lambda: Study([], []))
    tables: list[tuple[pa.Table, pa.Table]] = field(default_factory=list)  # features and matches
    truths: list[pd.DataFrame] = field(default_factory=list)
    maps: list[PeakMap] = field(default_factory=list)
    psms: list[pd.DataFrame] = field(default_factory=list)

    @classmethod
    def detect(cls, runs: Iterable[SeriesRun], detector: Detector, threads: int) -> "KnownSeries":
        series = cls()
        for injection, peaks, psms, truth in runs:
            name, sample, features = (
                injection.name,
                injection.sample,
                detect_in_map(peaks, detector, threads),
            )
            rows = psms[["rt_min", "mz", "charge", "peptide", "protein"]].itertuples(index=False)
            matches = match_psms(psm_table([Hit("", *row) for row in rows]), features)
            series.study.runs.append(
                Run(0, name, name, sample, "", "", "", "", injection.concentration)
            )
            series.tables.append((features, matches))
            series.maps.append(peaks)
            series.psms.append(psms.assign(run=name))
            series.truths.append(truth.assign(run=name, sample=sample))
        return series

    def quantify(self, extraction: bool = True) -> tuple[list[RunFeatures], Quantities]:
        return quantify_hits(self.study, self.tables, maps=self.maps if extraction else None)

    def metrics(self, extraction: bool = True) -> dict[str, float]:
        return self.metrics_of(*self.quantify(extraction))

    def metrics_of(self, runs: list[RunFeatures], found: Quantities) -> dict[str, float]:
        errors = self._mbr_errors(runs, found) | self._extraction_errors(found, self._truth)
        return self.accuracy(found.peptides) | errors

    def accuracy(self, peptides: Abundances) -> dict[str, float]:
        """Of any tool's abundances. Every peptide that a run identified counts."""
        return self._slopes(peptides) | self._coverage(peptides)

    @property
    def _truth(self) -> pd.DataFrame:
        truth = pd.concat(self.truths)
        truth = truth[truth["peptide"].isin(pd.concat(self.psms)["peptide"])]
        return truth if "is_due" in truth else truth.assign(is_due=truth["is_detectable"])

    def _slopes(self, peptides: Abundances) -> dict[str, float]:
        """The errors are of every peptide that got a slope, even from two points."""
        slopes = fit_slopes(peptides, self.study, PeptideGroups()).to_pandas().set_index("name")
        group = self._truth.groupby("peptide")["group"].first()
        error = abs(slopes["slope_log"] - group.map(TRUE_SLOPES)).dropna()
        medians = {f"error_{name}": value for name, value in error.groupby(group).median().items()}
        is_spiked = group[error.index] != "steady"
        is_covered = error <= 2 * slopes["standard_error"][error.index]
        return medians | {
            "spiked_slopes": is_spiked.sum(),
            "spiked_near": (error[is_spiked] <= NEAR).mean(),
            "within_two_errors": is_covered.mean(),
            "spiked_within_two_errors": is_covered[is_spiked].mean(),
        }

    def _coverage(self, peptides: Abundances) -> dict[str, float]:
        values = peptides.details(self.study)[["peptide", "sample", "amount"]]
        cells = self._truth.groupby(["peptide", "sample"], as_index=False)[["is_due", "is_present"]]
        cells = cells.any().merge(values, how="left", on=["peptide", "sample"])
        due, absent = cells[cells["is_due"]], cells[~cells["is_present"]]
        return {
            "identified": cells["peptide"].nunique(),
            "peptides": cells.dropna(subset="amount")["peptide"].nunique(),
            "complete": due["amount"].notna().groupby(due["peptide"]).all().mean(),
            "absentees": len(absent),
            "absentees_with_value": absent["amount"].notna().mean(),
        }

    def _extraction_errors(self, found: Quantities, truth: pd.DataFrame) -> dict[str, float]:
        """An extracted value is surely false if the sample lacks the peptide."""
        extracted = found.consensus.precursors().query("evidence == 'extracted'")
        is_present = extracted.merge(truth, on=["run", "peptide", "charge"])["is_present"]
        return {
            "extracted_values": len(extracted),
            "extracted_absent_share": 1 - is_present.mean(),
            "extracted_estimated_fdr": extracted["transfer_q"].max(),
        }

    def _mbr_errors(self, runs: list[RunFeatures], found: Quantities) -> dict[str, float]:
        """An MBR value is false if the sample lacks the peptide, or it elutes at another time."""
        precursors, total, false = (
            found.consensus.precursors().query("evidence == 'transferred'"),
            0,
            0,
        )
        for run, truth in zip(runs, self.truths, strict=True):
            measured = precursors[precursors["run"] == run.name].merge(
                truth, on=["peptide", "charge"]
            )
            rows = np.searchsorted(
                run.feature_id[run.feature_id > 0], measured["feature_id"].to_numpy(int)
            )
            last = measured.get("rt_last", measured["rt_min"])
            lag = np.maximum(run.rt_start[rows] - last, measured["rt_min"] - run.rt_end[rows])
            total, false = (
                total + len(measured),
                false + (~measured["is_present"] | (lag > TIME_SLACK)).sum(),
            )
        by_run = found.runs.to_pandas()
        estimated = (by_run["false_transfer_rate"] * by_run["transferred"]).sum()
        rates = {"mbr_false_share": false, "mbr_estimated_fdr": estimated}
        return {"mbr_values": total} | {name: n / max(total, 1) for name, n in rates.items()}
