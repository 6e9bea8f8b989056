"""Which fractions lie next to each other, and what can be wrong with a sheet's fractions."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.design.study import SAMPLE, Problem, Study


def fraction_numbers(study: Study) -> FloatArray:
    """For each run its fraction's place in their order, or NaN if it is a whole sample."""
    numbers = {name: number for number, name in enumerate(study.fractions)}
    return np.array([numbers.get(run.fraction, np.nan) for run in study.runs], float)


def are_neighbours(numbers: FloatArray, number: float) -> BoolArray:
    """Which of the `fraction_numbers` are within 1 of `number`. A whole sample always is."""
    return np.asarray(~(abs(numbers - number) > 1))


def fraction_problems(study: Study) -> Iterator[Problem]:
    """The rows in which a fraction would pass for a replicate."""
    if len(study.fractions) < 2:
        return
    seen: dict[str, list[set[str]]] = defaultdict(list)
    fractionated = {(run.sample, run.replicate) for run in study.runs if run.fraction}
    for runs in study.measurement_runs:
        run, fractions = runs[0], {run.fraction for run in runs} - {""}
        if not fractions and (run.sample, run.replicate) in fractionated:
            message = f"'fraction' is empty, but not in other rows of '{run.sample}'. Fill it in, "
            yield Problem(run.row, message + "or give this run a replicate of its own.")
        elif len(fractions) == 1 and any(fractions.isdisjoint(other) for other in seen[run.sample]):
            message = f"fraction {run.fraction} would be a whole replicate of '{run.sample}'. Give "
            yield Problem(run.row, message + "the fractions of one measurement the same replicate.")
        seen[run.sample] += [fractions] if fractions else []


def fraction_warnings(study: Study) -> Iterator[str]:
    split = [runs for runs in study.measurement_runs if runs[0].role == SAMPLE and runs[0].fraction]
    sets = [frozenset(run.fraction for run in runs) for runs in split]
    if len(counts := Counter(sets)) > 1:
        usual = max(counts, key=lambda names: (counts[names], len(names)))
        odd = [runs[0].sample for runs, names in zip(split, sets, strict=True) if names != usual]
        yield (
            f"These samples have other fractions than the rest: {', '.join(dict.fromkeys(odd))}. "
            "Each is summed over those that it has, so check that no row is missing."
        )
