"""Runs that differ in their method, their response or their load, from features to the report."""

import numpy as np
import pandas as pd
import pytest
from studies import POOL, drawn_runs, quantified, study_of

from isoflow.export.differential import all_tests, identified_tests
from isoflow.quantify.abundances.table import Abundances
from isoflow.spectra.coverage import COVERAGE, CoverageMetadata
from isoflow.stats.differential import Comparisons
from isoflow.stats.verdict import study_warnings

SIX = study_of(*((f"s{n}", None, "ab"[n // 3]) for n in range(6)))
IONS = POOL.ions
WHOLE = {"faims_cv": np.nan, "rt_start": -5.0, "rt_end": 40.0, "mz_low": 0.0, "mz_high": 3000.0}


def coverage(hour=None, **limits):
    acquired = hour and f"2024-03-01T{hour:02}:00:00+00:00"
    return COVERAGE.build(pd.DataFrame([WHOLE | limits]), CoverageMetadata(acquired))


def conclusions(scales, study=SIX, regions=(), **design):
    found = quantified(drawn_runs(scales, **design)[0], study, coverage=regions)
    proteins = Abundances.from_table(found.proteins.to_table(study))
    tests = all_tests(identified_tests(Comparisons.of(study), [proteins]))
    runs = found.runs.to_pandas()
    warnings = " ".join(study_warnings(study, runs, tests, len(found.consensus.features)))
    return tests.set_index("name"), runs, warnings


@pytest.mark.parametrize(
    ("column", "limit", "margin", "name"), [("mz", 850, 3, "mz_high"), ("rt", 22, 1, "rt_end")]
)
def test_what_a_method_does_not_cover_is_not_absent(column, limit, margin, name):
    regions = [coverage()] * 3 + [coverage(**{name: limit})] * 3
    scales = [30] * 3 + [30 * (IONS[column].to_numpy() < limit + margin)] * 3
    tests, runs, warnings = conclusions(scales, regions=regions)
    place = IONS.set_index("peptide")[column][tests.index]
    assert set(tests["reason"][place > limit + margin]) == {"not measured"}
    assert set(tests["only_in"][place > limit + margin]) == {""}
    assert "not measured" not in set(tests["reason"][place < limit - margin])
    assert (tests["q"] <= 0.05).sum() <= 1
    assert (runs["not_covered"] > 0).tolist() == [False] * 3 + [True] * 3
    assert "of r3, r4, r5 leave out" in warnings
    assert (conclusions(scales)[0]["only_in"] == "a").sum() > 100


def test_a_response_that_fades_along_the_gradient_is_followed():
    tests, runs, warnings = conclusions(
        [30] * 3 + [30 * 3 ** (0.5 - IONS["rt"].to_numpy() / 30)] * 3
    )
    late = IONS.set_index("peptide")["rt"][tests.index] > 22
    assert tests["log2_fold_change"][late].median() == pytest.approx(0, abs=0.04)
    assert (tests["q"] <= 0.05).sum() <= 1
    np.testing.assert_allclose(runs["response_range"], 3**0.4, rtol=0.15)
    assert "varies along the gradient" in warnings


def test_even_runs_get_no_curve_and_no_warning():
    _, runs, warnings = conclusions([30] * 6, loading_cv=0.2)
    assert (set(runs["response_range"]), warnings) == ({1}, "")


def test_single_cells_beside_bulk_runs_are_no_blanks():
    study = study_of(*zip("uvwxyz", [None] * 6, ["", "", "a", "a", "b", "b"], strict=True))
    loads = np.array([1, 1, 0.03, 0.035, 0.06, 0.07])
    tests, runs, _ = conclusions(list(1000 * loads), study)
    assert not runs["is_like_blank"].any()
    np.testing.assert_allclose(runs["loading"] / runs["loading"][0], loads, rtol=0.05)
    assert (tests["q"] <= 0.05).sum() <= 1


@pytest.mark.parametrize(
    ("hours", "order", "is_blocked"),
    [
        ([4, 5, 6, 3, 2, 1], [4, 5, 6, 3, 2, 1], True),
        ([1, 4, 5, 2, 3, 6], [1, 4, 5, 2, 3, 6], False),
        ([4, 5, 6, 3, 2, None], [1, 2, 3, 4, 5, 6], False),
        ([1, 1, 1, 2, 2, 2], [1, 2, 3, 4, 5, 6], False),
    ],
)
def test_the_files_times_give_the_order_of_the_runs(hours, order, is_blocked):
    _, runs, warnings = conclusions([30] * 6, regions=list(map(coverage, hours)))
    assert runs["run_order"].tolist() == order
    assert ("one after another: all runs of 'b' before 'a'" in warnings) == is_blocked
