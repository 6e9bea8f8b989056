"""What a reader should know before trusting a study's tests, in plain words."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from isoflow.design.study import SAMPLE, Study
from isoflow.quantify.run_order import are_timed

NAMED = 3
NOT_COVERED_SHARE = 0.02  # of the consensus features
LARGE_RESPONSE_RANGE = 1.4  # fold, against the median run
UNEQUAL_LOADS = 3.0  # fold


def study_warnings(
    study: Study, runs: pd.DataFrame, tests: pd.DataFrame, n_features: int
) -> Iterator[str]:
    """The warnings, from columns of RUNS and TESTS and the number of consensus features."""
    runs = runs.assign(condition=[run.condition if run.is_tested else "" for run in study.runs])
    samples = runs[[run.role == SAMPLE for run in study.runs]]
    tested = runs.iloc[[positions[0] for positions in study.measurements]].query("condition != ''")
    yield from _on_coverage(samples, n_features)
    yield from _on_response(samples)
    yield from _on_loads(tested)
    yield from _on_order(tested)
    yield from _on_drift(tests)


def some(names: Sequence[str]) -> str:
    """The first few names, followed by the number of the others."""
    return ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED:,} more" * (len(names) > NAMED))


def _on_coverage(runs: pd.DataFrame, n_features: int) -> Iterator[str]:
    if len(narrow := runs[runs["not_covered"] > NOT_COVERED_SHARE * n_features]):
        yield (
            f"The m/z range, time or FAIMS voltages of {some(narrow['run'].tolist())} leave out up "
            f"to {narrow['not_covered'].max() / n_features:.0%} of the features that other runs "
            "have. There, those count as not measured and not as absent. Check the methods."
        )


def _on_response(runs: pd.DataFrame) -> Iterator[str]:
    if len(uneven := runs[runs["response_range"] > LARGE_RESPONSE_RANGE]):
        yield (
            f"The response of {some(uneven['run'].tolist())} varies along the gradient, by up to "
            f"{uneven['response_range'].max():.1f}-fold against the median run. Normalisation "
            "follows it, but check the spray, the column and the clean-up of the samples."
        )


def _on_loads(runs: pd.DataFrame) -> Iterator[str]:
    loads = runs.groupby("condition")["loading"].median().dropna()
    if len(loads) and loads.max() > UNEQUAL_LOADS * loads.min():
        yield (
            f"The runs of '{loads.idxmax()}' hold {loads.max() / loads.min():.1f} times as much "
            f"sample as those of '{loads.idxmin()}'. Normalisation takes that difference out. If "
            "it is part of the effect, as a pull-down's background can be, turn normalisation off."
        )


def _on_order(runs: pd.DataFrame) -> Iterator[str]:
    if not are_timed(runs["acquired"].tolist()):
        return
    times = [(sorted(starts), name) for name, starts in runs.groupby("condition")["acquired"]]
    repeated = sorted((starts, str(name)) for starts, name in times if len(starts) > 1)
    pairs = [
        f"'{first}' before '{second}'"
        for (early, first), (late, second) in combinations(repeated, 2)
        if early[-1] < late[0]
    ]
    if pairs:
        yield (
            f"Conditions were measured one after another: all runs of {some(pairs)}. A drift of "
            "the instrument then looks like a change. Next time, mix the order of the conditions."
        )


def _on_drift(tests: pd.DataFrame) -> Iterator[str]:
    kinds = (tests[tests["kind"] == kind] for kind in ("protein", "peptide", "unidentified"))
    tested = next((rows for rows in kinds if rows["p"].notna().any()), tests)
    drifts = tested.groupby(["condition", "control"], sort=False)["drift"].median()
    if len(drifts := drifts[drifts > 0]):
        contrasts = [f"'{one}' against '{other}'" for one, other in drifts.index]
        yield (
            f"In {some(contrasts)}, even the unchanged majority differs by more than the "
            f"replicates explain, by about {np.exp2(drifts.max()) - 1:.0%}. The tests allow for "
            "that drift, so changes of a like size are not called. If most proteins truly differ, "
            "as between tissues, turn the drift correction off."
        )
