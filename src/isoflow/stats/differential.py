"""Which peptides, proteins and unidentified features differ between conditions.

One test uses values and absences together. Its t is the signed root of the likelihood ratio
between the models with and without the contrast, at the row's moderated variance. For a row without
absences that is limma's moderated t.

If a condition has no values, the fold change rests on the thresholds of detection, and p is no
lower than chance dropouts allow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.design.contrasts import Contrast, choose_contrasts
from isoflow.design.linear_model import LinearModel
from isoflow.design.study import Study
from isoflow.quantify.abundances import Abundances
from isoflow.quantify.matrices import counts, means
from isoflow.stats.detection import Detection, chance_of_one_sided
from isoflow.stats.likelihood import fit_with_absences, least_squares
from isoflow.stats.moderation import Variances, benjamini_hochberg, moderated, p_values

MAX_CANDIDATE_Q = 0.05
DETECTION_CELLS, MIN_DETECTION_ROWS = 60_000, 500  # that the detection model is learned from
CHANGING = 0.01  # the p below which a row has no say in that
CHANGE_PRIOR = 5.0  # the standard deviation of log2 changes
SMALLEST_VARIANCE = 1e-10
CONTAMINANT, NO_VALUES, ONE_VALUE = "contaminant", "no values", "only one value"
NO_REPLICATES, CONFOUNDED = "no replicates", "the remaining samples cannot give this contrast"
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
}


@dataclass(frozen=True)
class Comparisons:
    model: LinearModel
    contrasts: Sequence[Contrast]

    @classmethod
    def of(cls, study: Study, control: str = "", contrasts: str = "") -> Self:
        """A condition whose runs were all left out keeps its contrasts, with a reason each."""
        model = LinearModel.of(study)
        names = study.all_conditions or model.names
        return cls(model, choose_contrasts(names, control, contrasts, study.full_conditions))

    def test_abundances(self, abundances: Abundances) -> pd.DataFrame:
        """By name."""
        tests = self.test(
            abundances.by_measurement, abundances.by_sample, abundances.is_contaminant
        )
        tests.insert(0, abundances.kind, np.array(abundances.names, object)[tests.pop("row")])
        return tests

    def test(
        self,
        by_measurement: FloatArray,
        by_sample: FloatArray,
        is_contaminant: BoolArray | None = None,
    ) -> pd.DataFrame:
        """A row for each contrast and each `row` of the matrices, with a `reason` if it has no p.

        Contaminants enter neither the tests, nor their priors or their adjustment.
        """
        if not self.contrasts or not len(by_sample):
            return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
        units = by_measurement if self.model.is_by_measurement else by_sample
        logs = np.log2(units[:, self.model.columns], dtype=float)
        is_clean = np.ones(len(logs), bool) if is_contaminant is None else ~is_contaminant
        rows = np.flatnonzero(is_clean & (counts(logs) > 0))
        fits = least_squares(logs[rows], self.model.basis)
        variances = moderated(fits.variance, fits.degrees_of_freedom, means(logs[rows]))
        detection = self._detection(logs[rows], variances)
        parts = []
        for contrast in self.contrasts:
            part = self._described(logs, contrast)
            part.loc[~is_clean, "reason"] = CONTAMINANT
            part = part.join(
                self._tested(logs[rows], variances, detection, contrast).set_axis(rows)
            )
            part.loc[part["p"].isna() & (part["reason"] == ""), "reason"] = NO_REPLICATES
            part["q"] = benjamini_hochberg(part["p"].to_numpy())
            parts.append(part[list(COLUMNS)].sort_values("p", kind="stable"))
        return pd.concat(parts, ignore_index=True)

    def _sides(self, logs: FloatArray, contrast: Contrast) -> list[FloatArray]:
        return [logs[:, np.array(self.model.conditions) == name] for name in contrast]

    def _described(self, logs: FloatArray, contrast: Contrast) -> pd.DataFrame:
        ours, theirs = map(counts, self._sides(logs, contrast))
        causes = [self.model.weights(contrast) is None, ours + theirs == 0, ours + theirs == 1]
        only_in = np.select([ours > 0, theirs > 0], contrast, "")
        columns = {"row": np.arange(len(logs)), **contrast._asdict()} | {
            "n_condition": ours,
            "n_control": theirs,
            "only_in": np.where(np.minimum(ours, theirs) == 0, only_in, ""),
            "reason": np.select(causes, [CONFOUNDED, NO_VALUES, ONE_VALUE], ""),
        }
        return pd.DataFrame(columns)

    def _detection(self, logs: FloatArray, variances: Variances) -> Detection | None:
        """Learned twice, since a true change must not pass for a difference in depth."""
        if not np.isnan(logs).any() or not variances.degrees_of_freedom.any():
            return None
        count = max(DETECTION_CELLS // logs.shape[1], MIN_DETECTION_ROWS)
        rows = np.argsort(means(logs), kind="stable")[:: 1 + len(logs) // count]
        logs, variances = logs[rows], Variances._make(own[rows] for own in variances)
        detection, is_changing = Detection.fit(logs), np.zeros(len(logs), bool)
        for contrast in self.contrasts:
            is_changing |= (
                self._tested(logs, variances, detection, contrast)["p"].to_numpy() < CHANGING
            )
        return detection if is_changing.all() else Detection.fit(logs[~is_changing])

    def _tested(
        self,
        logs: FloatArray,
        variances: Variances,
        detection: Detection | None,
        contrast: Contrast,
    ) -> pd.DataFrame:
        change, error, t = np.full((3, len(logs)), np.nan)
        if (weights := self.model.weights(contrast)) is None:
            return pd.DataFrame({"log2_fold_change": change, "standard_error": error, "p": t})
        # The first coefficient is the contrast, and the others make the model without it.
        others = self.model.basis @ null_space((weights @ self.model.basis)[None])
        basis = np.column_stack([weights / (scale := np.linalg.norm(weights)), others])
        variance = np.maximum(variances.variance, SMALLEST_VARIANCE)
        plain, sides = least_squares(logs, basis), self._sides(logs, contrast)
        change, error = plain.estimate, np.sqrt(variance * plain.unscaled_variance)
        t, rests_on_absences = change / error, np.isnan(change)
        if detection:
            rows = np.isnan(logs).any(axis=1) & (sum(map(counts, sides)) > 1) & ~np.isnan(variance)
            full, null = (
                fit_with_absences(logs[rows], variance[rows], own, detection)
                for own in (basis, others)
            )
            change[rows], error[rows] = full.estimate, full.standard_error
            t[rows] = np.sqrt(np.maximum(null.deviance - full.deviance, 0))
        p = p_values(t, variances.degrees_of_freedom)
        p[rests_on_absences] = np.maximum(p, chance_of_one_sided(*sides))[rests_on_absences]
        # Absences give a change only a lower limit, so a vague prior keeps it within reason.
        kept = np.where(rests_on_absences, 1 / (1 + (scale * error / CHANGE_PRIOR) ** 2), 1)
        change, error = change * kept, np.where(np.isnan(p), np.nan, error * np.sqrt(kept))
        return pd.DataFrame(
            {"log2_fold_change": scale * change, "standard_error": scale * error, "p": p}
        )


def inclusion_list(tests: pd.DataFrame) -> pd.DataFrame:
    """The unidentified features that change, each once, in the order in which they elute."""
    changing = tests[tests["q"] <= MAX_CANDIDATE_Q].sort_values("q", kind="stable")
    columns = [
        "mz",
        "charge",
        "rt_start",
        "rt_end",
        "rt_apex",
        "faims_cv",
        "inv_k0",
        "reference",
        "ion_id",
    ]
    listed = changing.drop_duplicates("ion_id").sort_values(["rt_apex", "mz"])
    return listed[[*columns, "condition", "log2_fold_change", "only_in", "q"]]
