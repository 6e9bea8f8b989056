import numpy as np
import pyarrow as pa
import pytest
from studies import POOL, study_of

from isoflow.design.study import Study
from isoflow.peptides.enzymes import parse_enzyme
from isoflow.report.results import Results
from isoflow.report.runs.digestion import enzyme_of, missed_cleavages
from isoflow.report.sections.samples import Grouping, _distances

ROWS = [(f"s{n}", None, "low" if n < 4 else "high") for n in range(8)]


@pytest.fixture(scope="module")
def study_with(report_on, draw):
    """A third of the ions are eight times as high in the runs that are given."""

    def report(raised):
        scale = np.where(POOL.ions.index % 18 < 6, 8.0, 1.0)
        tables = [draw(n, scale if n in raised else 1.0) for n in range(len(ROWS))]
        return report_on(ROWS, tables, batch=list("abababab"))

    return report


def test_conditions_part_on_the_first_component_and_branch(study_with, visit):
    report = study_with({4, 5, 6, 7})
    folder = report.path.parent
    plots = Grouping.of(Results.read(Study.load(folder / "study.json"), folder)).plots()
    assert (plots["scores"][0] > 0).tolist() == [False] * 4 + [True] * 4
    assert plots["shares"][0] > 0.9
    assert set(plots["leaves"][:4]) in ({0, 1, 2, 3}, {4, 5, 6, 7})
    assert "No run is an outlier" in report.text("samples")
    assert report.warnings[1:] == []  # the first is that drawn PSMs have no decoys

    page = visit(report.path)
    assert page.locator("#pca .legendtext").all_text_contents() == ["low", "high"]
    page.select_option("#grouping-colour", label="batch")
    assert page.locator("#pca .legendtext").all_text_contents() == ["a", "b"]
    page.select_option("#grouping-colour", label="run order")
    assert page.locator("#pca .colorbar").count() == 1


def grouping_of(logs):
    runs = study_of(*ROWS).runs
    return Grouping(runs, list(range(len(runs))), "proteins", logs, _distances(logs)).plots()


def test_without_missing_values_the_components_are_those_of_pca():
    logs = np.random.default_rng(0).normal(20, 1, (200, len(ROWS)))
    _, singular, axes = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))
    plots = grouping_of(logs)
    assert np.abs(plots["scores"]) == pytest.approx(np.abs(singular[:2, None] * axes[:2]))
    assert plots["shares"] == pytest.approx(singular[:2] ** 2 / np.sum(singular**2))


def test_replicates_stay_together_where_most_values_are_missing():
    """Most rows are in one condition only, where a row's mean would leave nothing but noise."""
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 0.5, (3000, len(ROWS)))
    logs[:40, 4:] += rng.normal(0, 1, (40, 1))
    logs[40:1500, 2:], logs[1500:, :6] = np.nan, np.nan
    plots = grouping_of(logs)
    assert (plots["scores"][0] > 0).tolist() == [False] * 4 + [True] * 4
    assert set(plots["leaves"][:4]) in ({0, 1, 2, 3}, {4, 5, 6, 7})


def test_a_mislabelled_run_is_named_in_the_report_and_the_summary(study_with):
    report = study_with({1, 4, 5, 6, 7})
    (warning,) = report.warnings[1:]
    assert warning.startswith("r1: It is an outlier")
    assert "It looks like 'high'. Check its label." in report.text("samples")
    assert f"Warning: {warning}" in report.path.with_name("summary.txt").read_text()


def test_three_runs_are_not_said_to_be_free_of_outliers(report_on, draw):
    report = report_on(ROWS[:3], map(draw, range(3)))
    assert "Outliers were not looked for" in report.text("samples")


@pytest.mark.parametrize(
    ("enzyme", "expected"), [("Trypsin", [2, 1, 1]), ("Trypsin/P", [1, 2, 1]), ("Lys-C", [3, 0, 1])]
)
def test_missed_cleavages_count_each_sequence_once(enzyme, expected):
    peptides = ["AMK", "AM[+15.9949]K", "ARPK", "ARAK", "KAKAK", "AKKKK"]
    matches = pa.table({"peptide": peptides, "passes": [True] * 5 + [False]})
    assert missed_cleavages(matches, parse_enzyme(enzyme)).tolist() == expected


@pytest.mark.parametrize(
    ("settings", "name"), [({"enzyme": "lysc"}, "Lys-C"), ({"digest": "non-specific"}, None)]
)
def test_the_enzyme_is_the_one_that_cut(settings, name):
    assert getattr(enzyme_of(settings, pytest.fail), "name", None) == name


def test_an_unknown_enzyme_is_not_counted_as_trypsin(report_on, draw, visit):
    report = report_on(ROWS[:2], map(draw, range(2)), settings={"enzyme": "pepsin"})
    assert "not counted, since --enzyme is 'pepsin': choose from Trypsin" in report.warnings[-1]
    assert "counted only for a digest by a known" in report.text("samples")
    assert visit(report.path).locator("#missed").count() == 0
