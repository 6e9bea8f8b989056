import numpy as np
import pytest
from studies import study_of, with_columns

from isoflow.quantify.abundances.table import Abundances
from isoflow.stats.peptide_groups import PeptideGroups
from isoflow.stats.slopes import fit_slopes, group_summary

NAN = np.nan
SERIES = 2.0 ** np.arange(8)


def fitted(concentrations, *rows, **columns):
    study = study_of(*((f"s{n}", value) for n, value in enumerate(concentrations)))
    study = with_columns(study, **columns)
    matrix = np.array(rows, float).reshape(-1, len(concentrations))
    names = [f"P{n}" for n in range(len(rows))]
    amounts = Abundances(
        "peptide", names, names, matrix, matrix, matrix > 0, np.zeros(len(names), bool)
    )
    return fit_slopes(amounts, study, PeptideGroups()).to_pandas()


def test_a_line_has_the_usual_statistics():
    amounts = SERIES * [1.02, 0.97, 1.01, 1.03, 0.98, 1, 0.97, 1.02]
    (row,) = fitted(SERIES, amounts).itertuples()
    expected = np.polyfit(*np.log([SERIES, amounts]), 1, w=(1 + 19 / SERIES**2) ** -0.5)
    assert (row.slope_log, row.intercept) == pytest.approx(expected, abs=1e-4)
    assert row.r_squared == pytest.approx(0.9997, abs=1e-4)
    assert (row.n_used, row.linear_from, row.linear_to, row.left_out) == (8, 1, 128, "")


@pytest.mark.parametrize("points", [4, 5, 8])
@pytest.mark.parametrize("wrong", [0, 2, -1])
def test_one_wrong_point_is_left_out(points, wrong):
    amounts = SERIES[:points].copy()
    amounts[wrong] *= 5
    (row,) = fitted(SERIES[:points], amounts).itertuples()
    assert (row.slope_log, row.left_out) == (1, f"s{wrong % points}")


@pytest.mark.parametrize("floor", [0, 0.25])
def test_two_standard_errors_hold_the_true_slope_even_if_lines_bend(floor):
    rng = np.random.default_rng(0)
    amounts = (SERIES + floor * rng.random((1000, 1))) * rng.lognormal(0, 0.05, (1000, 8))
    slopes = fitted(SERIES, *amounts)
    assert 0.9 <= (abs(slopes["slope_log"] - 1) <= 2 * slopes["standard_error"]).mean() <= 0.995


def test_limits_of_detection_and_quantification():
    series = np.array([0, *SERIES])
    rows = {
        (1, 1): np.where(series > 0, series, NAN),
        (8, 8): np.where(series >= 8, series, NAN),
        (2, 8): np.where(series >= 2, series * np.where(series < 8, 1.6, 1), NAN),
        (4, 4): np.maximum(series, 1),  # the blank is 1
        (NAN, NAN): 0 * series + 50,
    }
    np.testing.assert_array_equal(fitted(series, *rows.values())[["lod", "loq"]], list(rows))


def test_blanks_and_qc_runs_are_on_no_line():
    roles = ["sample", "blank", "sample", "qc", "sample"]
    (row,) = fitted([1, None, 2, 2, 4], [10, 0.1, 20, 999, 40], role=roles).itertuples()
    assert (row.slope_log, row.blank, row.n_samples, row.left_out) == (1, 0.1, 3, "")
    assert row.slope_index == pytest.approx(np.log(2), abs=1e-5)


def test_saturation_ends_the_linear_range():
    (row,) = fitted(SERIES, np.minimum(SERIES, 32)).itertuples()
    assert (row.slope_log, row.linear_from, row.linear_to) == (1, 1, 32)


def test_a_blank_has_no_logarithm_and_shows_what_is_carried_over():
    series = np.array([0, *SERIES])
    spiked, steady = fitted(series, series + 1, 0 * series + 50).itertuples()
    assert (spiked.blank, spiked.left_out[:2]) == (1, "s1")
    assert (steady.slope_log, steady.n_used, steady.n_samples) == (0, 8, 9)


def test_few_points_give_what_they_can():
    slopes = fitted([0, 2, 4, 8], [NAN, 80, NAN, 20], [5, NAN, NAN, NAN])
    np.testing.assert_array_equal(slopes["slope_log"], [-1, NAN])
    np.testing.assert_allclose(slopes["slope_index"], [-np.log(2), NAN], atol=1e-5)
    assert slopes["standard_error"].isna().all()
    assert group_summary(slopes)[["count", "slope_log"]].values.tolist() == [[1, -1]]


def test_without_concentrations_or_peptides_nothing_fails():
    assert fitted([None, None], [1, 2])["slope_log"].isna().all()
    assert group_summary(fitted([1, 2])).empty
