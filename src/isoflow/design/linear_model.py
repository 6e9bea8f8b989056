"""The linear model of a study: its conditions, with blocks and covariates as fixed effects."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import orth

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.design.contrasts import Contrast
from isoflow.design.study import BLOCKS, SAMPLE, Problem, Run, Study

WAYS_OUT = {
    "batch": "Some batch must hold both conditions. Else remove the column, and accept that "
    "changes include those between batches.",
    "subject": "Some subject must be in both conditions. Else remove the column, and give the "
    "samples of a subject one name, as replicates.",
}


@dataclass(frozen=True)
class LinearModel:
    """A sample's replicates are not independent of each other, so the units of the tests are
    samples. They are measurements only where every condition has a single sample."""

    is_by_measurement: bool
    columns: IntArray  # of the units, among all samples or measurements
    conditions: list[str]  # of each unit
    terms: tuple[str, ...]  # the blocks and covariates
    matrix: FloatArray  # a row for each unit; a column for each condition, and then for the terms

    @classmethod
    def of(
        cls, study: Study, terms: Sequence[str] | None = None, by_measurement: bool = False
    ) -> Self:
        """The model with these `terms`, or by default with all blocks and covariates."""
        named = [run.condition for run in study.samples.values() if run.is_tested]
        is_by_measurement = by_measurement or len(named) == len(set(named))
        by_sample = list(_by(study.runs, "sample").values())
        every = study.measurement_runs if is_by_measurement else by_sample
        columns = np.flatnonzero([runs[0].is_tested for runs in every])
        units = [every[column] for column in columns]
        terms = (*BLOCKS, *study.covariates) if terms is None else terms
        used = tuple(term for term in terms if _has_effect(study, term))
        matrix = np.hstack([_columns(units, name) for name in ("condition", *used)])
        return cls(is_by_measurement, columns, [runs[0].condition for runs in units], used, matrix)

    @property
    def names(self) -> list[str]:
        """The names of the conditions, in the order of the sheet."""
        return list(dict.fromkeys(self.conditions))

    @property
    def basis(self) -> FloatArray:
        """Orthonormal columns that span the matrix's."""
        return np.asarray(orth(self.matrix))

    def are_of(self, conditions: Sequence[str]) -> BoolArray:
        """Which units have one of these conditions."""
        return np.isin(self.conditions, conditions)

    def weights(self, contrast: Contrast) -> FloatArray | None:
        """Each unit's weight in the contrast's estimate, or None if the design cannot give it."""
        if not (by_condition := contrast.weights).keys() <= set(self.conditions):
            return None
        wanted = np.zeros(self.matrix.shape[1])
        wanted[list(map(self.names.index, by_condition))] = list(by_condition.values())
        weights = np.linalg.lstsq(self.matrix.T, wanted, rcond=1e-9)[0]
        return weights if np.allclose(weights @ self.matrix, wanted, atol=1e-6) else None


def confounding(
    study: Study, contrasts: Sequence[Contrast], among: Sequence[str] | None = None
) -> str:
    """Why a contrast cannot be estimated, if one cannot."""
    among = LinearModel.of(study, among).terms
    for terms in (*([term] for term in among), among):
        model = LinearModel.of(study, terms)
        for contrast in (c for c in contrasts if model.weights(c) is None):
            which = "'{}' against '{}'".format(*contrast.names)
            remedy = WAYS_OUT.get(terms[0], "Leave it out of --covariates.")
            remedy = remedy if len(terms) == 1 else "Remove one of the columns."
            names = " and ".join(f"'{term}'" for term in terms)
            return f"{which} is confounded with {names}, so no test can tell them apart. {remedy}"
    return ""


def block_problems(study: Study, block: str) -> Iterator[Problem]:
    tested = [run for run in study.runs if run.is_tested]
    if _has_effect(study, block):
        for run in (run for run in tested if not getattr(run, block)):
            yield Problem(run.row, f"'{block}' is empty, but not for other samples. Fill it in.")
    for first, *others in _by(tested, "sample").values() if block == "subject" else ():
        for run in (run for run in others if "" != first.subject != run.subject != ""):
            message = f"'{run.sample}' has another subject in row {first.row}. Name them apart."
            yield Problem(run.row, message)


def model_warnings(study: Study) -> Iterator[str]:
    model = LinearModel.of(study)
    for block in BLOCKS:
        if len({getattr(run, block) for run in study.runs} - {""}) < 2:
            continue
        if len(model.names) < 2:
            yield f"The column '{block}' is not used, since there are no two conditions to compare."
        elif block == "subject" and block not in model.terms:
            yield "The column 'subject' is not used, since no subject has two samples to pair."
    for name in (name for name in study.covariates if name not in model.terms):
        yield f"The covariate '{name}' is not used, since it or the condition is always the same."
    samples = [run for run in study.samples.values() if run.role == SAMPLE]
    if len(model.names) > 1 and (unnamed := [run.sample for run in samples if not run.condition]):
        yield f"These samples have no condition, and are in no test: {', '.join(unnamed)}."


def _has_effect(study: Study, term: str) -> bool:
    tested = [run for run in study.runs if run.is_tested]
    levels = [runs for name, runs in _by(tested, term).items() if name != ""]
    pairs = term != "subject" or any(len(_by(runs, "sample")) > 1 for runs in levels)
    return bool(levels) and pairs and min(len(_by(tested, n)) for n in (term, "condition")) > 1


def _by(runs: Sequence[Run], term: str) -> dict[str | float, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.level(term)].append(run)
    return groups


def _columns(units: list[list[Run]], term: str) -> FloatArray:
    """A unit whose runs differ, as in their batch, has the mean of their rows."""
    levels = list(_by([run for runs in units for run in runs], term))
    if any(not isinstance(level, str) for level in levels):
        values = np.array([np.mean([float(run.level(term)) for run in runs]) for runs in units])
        return np.asarray((values - values.mean()) / np.ptp(np.array(levels, float)))[:, None]
    matrix = np.zeros((len(units), len(levels)))
    for row, runs in enumerate(units):
        for run in runs:
            matrix[row, levels.index(run.level(term))] += 1 / len(runs)
    return matrix
