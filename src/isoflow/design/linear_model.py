"""The linear model of a study: its conditions, with batch and subject as fixed effects."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import orth

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.design.contrasts import Contrast
from isoflow.design.study import SAMPLE, Problem, Run, Study

BLOCKS = ("batch", "subject")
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
    blocks: tuple[str, ...]
    matrix: FloatArray  # a row for each unit; a column for each condition, and then for the blocks

    @classmethod
    def of(cls, study: Study, blocks: Sequence[str] = BLOCKS) -> Self:
        named = [run.condition for run in study.samples.values() if _is_tested(run)]
        is_by_measurement = len(named) == len(set(named))
        if is_by_measurement:
            every = [[study.runs[n] for n in positions] for positions in study.measurements]
        else:
            every = list(_by(study.runs, "sample").values())
        columns = np.flatnonzero([_is_tested(runs[0]) for runs in every])
        units = [every[column] for column in columns]
        used = tuple(block for block in blocks if _has_effect(study, block))
        matrix = np.hstack([_indicators(units, name) for name in ("condition", *used)])
        return cls(is_by_measurement, columns, [runs[0].condition for runs in units], used, matrix)

    @property
    def names(self) -> list[str]:
        """Of the conditions, in the order of the sheet."""
        return list(dict.fromkeys(self.conditions))

    @property
    def basis(self) -> FloatArray:
        """Orthonormal columns that span the matrix's."""
        return np.asarray(orth(self.matrix))

    def weights(self, contrast: Contrast) -> FloatArray | None:
        """Those of the units' values in the estimate, or None if the design cannot give it."""
        if not set(contrast) <= set(self.conditions):
            return None
        wanted = np.zeros(self.matrix.shape[1])
        wanted[list(map(self.names.index, contrast))] = 1, -1
        weights = np.linalg.lstsq(self.matrix.T, wanted, rcond=1e-9)[0]
        return weights if np.allclose(weights @ self.matrix, wanted, atol=1e-6) else None


def confounding(study: Study, contrasts: Sequence[Contrast], among: Sequence[str] = BLOCKS) -> str:
    """Why a contrast cannot be estimated, if one cannot."""
    for blocks in (*([block] for block in among), among):
        model = LinearModel.of(study, blocks)
        for contrast in (each for each in contrasts if model.weights(each) is None):
            which = f"'{contrast.condition}' against '{contrast.control}'"
            remedy = WAYS_OUT[blocks[0]] if len(blocks) == 1 else "Remove one of the columns."
            names = " and ".join(f"'{block}'" for block in blocks)
            return f"{which} is confounded with {names}, so no test can tell them apart. {remedy}"
    return ""


def block_problems(study: Study, block: str) -> Iterator[Problem]:
    tested = list(filter(_is_tested, study.runs))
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
        elif block == "subject" and block not in model.blocks:
            yield "The column 'subject' is not used, since no subject has two samples to pair."
    samples = [run for run in study.samples.values() if run.role == SAMPLE]
    if len(model.names) > 1 and (unnamed := [run.sample for run in samples if not run.condition]):
        yield f"These samples have no condition, and are in no test: {', '.join(unnamed)}."


def _is_tested(run: Run) -> bool:
    return run.role == SAMPLE and bool(run.condition)


def _has_effect(study: Study, block: str) -> bool:
    tested = list(filter(_is_tested, study.runs))
    levels = [runs for name, runs in _by(tested, block).items() if name]
    pairs = block != "subject" or any(len(_by(runs, "sample")) > 1 for runs in levels)
    return bool(levels) and pairs and min(len(_by(tested, n)) for n in (block, "condition")) > 1


def _by(runs: Sequence[Run], column: str) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[getattr(run, column)].append(run)
    return groups


def _indicators(units: list[list[Run]], column: str) -> FloatArray:
    """A unit whose runs lie in several batches has its share of each."""
    levels = list(_by([run for runs in units for run in runs], column))
    matrix = np.zeros((len(units), len(levels)))
    for row, runs in enumerate(units):
        for run in runs:
            matrix[row, levels.index(getattr(run, column))] += 1 / len(runs)
    return matrix
