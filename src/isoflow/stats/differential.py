"""Which peptides, proteins and unidentified features differ between conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.design.contrasts import Contrast, choose_contrasts
from isoflow.design.linear_model import LinearModel
from isoflow.design.study import Study
from isoflow.quantify import replicates
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.fitting.least_squares import least_squares
from isoflow.quantify.fitting.moderation import moderated
from isoflow.quantify.matrices import counts, means
from isoflow.stats.contrast_test import ContrastTest
from isoflow.stats.detection import Detection
from isoflow.stats.p_values import MAX_Q, benjamini_hochberg
from isoflow.stats.rows import Rows

DETECTION_CELLS, MIN_DETECTION_ROWS = 60_000, 500  # that the detection model is learned from
CHANGING = 0.01  # the p below which a row has no say in that
SMALLEST_VARIANCE = 1e-10
CONTAMINANT, NO_VALUES, ONE_VALUE = "contaminant", "no values", "only one value"
NO_REPLICATES, CONFOUNDED = "no replicates", "the remaining samples cannot give this contrast"
NOT_MEASURED, TOO_FEW_CONDITIONS = "not measured", "too few conditions have values"
COLUMNS = {
    "row": int,
    "condition": str,
    "control": str,
    "n_condition": int,
    "n_control": int,
    "log2_fold_change": float,
    "standard_error": float,
    "only_in": str,
    "p": float,
    "q": float,
    "reason": str,
    "is_lower_bound": bool,
    "drift": float,
}


@dataclass(frozen=True)
class TestSettings:
    """The options of the tests. `min_fold_change` is a ratio, not its logarithm."""

    __test__ = False  # for pytest

    min_fold_change: float = 1.0
    drift_correction: bool = True
    variance_by_peptides: bool = True


@dataclass(frozen=True)
class Comparisons:
    """A study's linear model and contrasts, with which any table of its abundances is tested."""

    study: Study
    model: LinearModel
    contrasts: Sequence[Contrast]
    settings: TestSettings = TestSettings()
    # By condition, the standard error in log2 of the level to which it was normalised.
    normalisation_errors: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, control: str = "", contrasts: str = "") -> Self:
        """From the user's text. Contrasts of a condition with no runs left stay, but get no p."""
        model = LinearModel.of(study)
        names = study.all_conditions or model.names
        return cls(study, model, choose_contrasts(names, control, contrasts, study.full_conditions))

    def test_abundances(self, abundances: Abundances) -> pd.DataFrame:
        """The result of `test`, with each peptide's or protein's name in place of its `row`."""
        tests = self.test(
            abundances.by_measurement,
            abundances.by_sample,
            abundances.is_contaminant,
            abundances.is_covered,
            abundances.n_peptides,
        )
        tests.insert(0, abundances.kind, np.array(abundances.names, object)[tests.pop("row")])
        return tests

    def test(
        self,
        by_measurement: FloatArray,
        by_sample: FloatArray,
        is_contaminant: BoolArray | None = None,
        is_covered: BoolArray | None = None,
        n_peptides: FloatArray | None = None,
    ) -> pd.DataFrame:
        """A row for each contrast and each `row` of the matrices, with a `reason` if it has no p.

        Contaminants enter neither the tests, nor their priors or their adjustment. `is_covered`
        is by measurement.
        """
        if not self.contrasts or not len(by_sample):
            return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
        units = by_measurement if self.model.is_by_measurement else by_sample
        logs = np.log2(units[:, self.model.columns], dtype=float)
        is_covered = ~np.isnan(logs) | (True if is_covered is None else self._of_units(is_covered))
        is_clean = np.ones(len(logs), bool) if is_contaminant is None else ~is_contaminant
        n_peptides = np.ones(len(logs)) if n_peptides is None else np.fmax(n_peptides, 1)
        used = np.flatnonzero(is_clean & (counts(logs) > 0))
        rows = self._rows(logs[used], is_covered[used], n_peptides[used])
        detection, parts = self._detection(rows), []
        for contrast in self.contrasts:
            part = self._described(logs, is_covered, contrast)
            part.loc[~is_clean, "reason"] = CONTAMINANT
            is_testable = part["reason"].to_numpy()[used] == ""
            if is_testable.any():
                found = self._test(contrast).run(rows.select(is_testable), detection)
                part = part.join(pd.DataFrame(found._asdict(), used[is_testable]))
            parts.append(_completed(part))
        return pd.concat(parts, ignore_index=True)

    def _of_units(self, is_covered: BoolArray) -> BoolArray:
        if not self.model.is_by_measurement:
            is_covered = replicates.by_sample(is_covered, self.study, replicates.strongest)
        return is_covered[:, self.model.columns]

    def _rows(self, logs: FloatArray, is_covered: BoolArray, n_peptides: FloatArray) -> Rows:
        fits = least_squares(logs, self.model.basis)
        trends = [means(logs), *[np.log(n_peptides)] * self.settings.variance_by_peptides]
        found = moderated(fits.variance, fits.degrees_of_freedom, *trends)
        variance, usual = np.maximum([found.variance, found.prior], SMALLEST_VARIANCE)
        return Rows(logs, is_covered, n_peptides, variance, found.degrees_of_freedom, usual)

    def _test(self, contrast: Contrast) -> ContrastTest:
        errors = (self.normalisation_errors.get(n, 0) * w for n, w in contrast.weights.items())
        return ContrastTest(
            self.model,
            contrast,
            float(np.log2(self.settings.min_fold_change)),
            sum(error**2 for error in errors),
            self.settings.drift_correction,
        )

    def _described(
        self, logs: FloatArray, is_covered: BoolArray, contrast: Contrast
    ) -> pd.DataFrame:
        def n_values(conditions: Sequence[str]) -> IntArray:
            return counts(logs[:, self.model.are_of(conditions)])

        ours, theirs = (n_values(side.conditions) for side in contrast)
        weights = np.array(list(contrast.weights.values()))
        is_lacking = np.array([n_values([name]) == 0 for name in contrast.weights])
        covered = [is_covered[:, self.model.are_of([n])].any(axis=1) for n in contrast.weights]
        is_measured, total = np.all(covered, axis=0), n_values(list(contrast.weights))
        # Absences on both sides of a contrast leave it open in both directions.
        is_open = is_lacking[weights > 0].any(axis=0) & is_lacking[weights < 0].any(axis=0)
        causes = {
            CONFOUNDED: self.model.weights(contrast) is None,
            NO_VALUES: total == 0,
            NOT_MEASURED: ~is_measured,
            ONE_VALUE: total == 1,
            TOO_FEW_CONDITIONS: is_open,
        }
        only_in = np.select([ours > 0, theirs > 0], contrast.names, "")
        columns = {
            "row": np.arange(len(logs)),
            **dict(zip(("condition", "control"), contrast.names, strict=True)),
            "n_condition": ours,
            "n_control": theirs,
            "only_in": np.where(is_measured & (np.minimum(ours, theirs) == 0), only_in, ""),
            "reason": np.select(list(causes.values()), list(causes), ""),
        }
        return pd.DataFrame(columns)

    def _detection(self, rows: Rows) -> Detection | None:
        """The detection model, fitted twice so that a true change is not taken for unequal depth.

        The first fit takes each row of the stronger half that some condition lacks to be changing.
        """
        if not rows.is_absent.any() or not rows.degrees_of_freedom.any():
            return None
        count = max(DETECTION_CELLS // rows.logs.shape[1], MIN_DETECTION_ROWS)
        by_intensity = np.argsort(means(rows.logs), kind="stable")
        rows = rows.select(by_intensity[:: 1 + len(rows.logs) // count])
        lacks = [rows.is_absent[:, self.model.are_of([n])].all(axis=1) for n in self.model.names]
        is_strong = np.arange(len(rows.logs)) > len(rows.logs) / 2
        detection = Detection.fit(rows.select(~(is_strong & np.any(lacks, axis=0))))
        is_changing = np.zeros(len(rows.logs), bool)
        for contrast in self.contrasts:
            if self.model.weights(contrast) is not None:
                is_changing |= ContrastTest(self.model, contrast).run(rows, detection).p < CHANGING
        return detection if is_changing.all() else Detection.fit(rows.select(~is_changing))


def _completed(tests: pd.DataFrame) -> pd.DataFrame:
    tests = tests.reindex(columns=list(COLUMNS))
    is_untested = tests["p"].isna()
    tests.loc[is_untested, ["standard_error", "drift"]] = np.nan
    tests.loc[is_untested & (tests["reason"] == ""), "reason"] = NO_REPLICATES
    tests["is_lower_bound"] = tests["is_lower_bound"].eq(True) & tests["log2_fold_change"].notna()
    tests["q"] = benjamini_hochberg(tests["p"].to_numpy())
    return tests.sort_values("p", kind="stable")


def inclusion_list(tests: pd.DataFrame) -> pd.DataFrame:
    """The unidentified features that change, each once, in the order in which they elute."""
    changing = tests[tests["q"] <= MAX_Q].sort_values("q", kind="stable")
    listed = changing.drop_duplicates("ion_id").sort_values(["rt_apex", "mz"])
    place = ["mz", "charge", "rt_start", "rt_end", "rt_apex", "faims_cv", "inv_k0", "reference"]
    return listed[[*place, "ion_id", "condition", "log2_fold_change", "only_in", "q"]]
