from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from designs import moderated_t_test
from scipy import stats
from studies import POOL, drawn_runs, quantified, study_of, with_columns
from support import PROJECT

from isoflow.quantify.fitting.moderation import moderated
from isoflow.stats.differential import Comparisons, TestSettings
from isoflow.stats.p_values import benjamini_hochberg

NAN = np.nan
LIMMA = PROJECT / "tests" / "data" / "limma"  # from limma 3.54, by make.R


def conditions(names):
    return study_of(*((f"s{n}", None, name) for n, name in enumerate(names)))


SIX, TWENTY = conditions("aaabbb"), conditions("a" * 10 + "b" * 10)


def results(study, abundances, **chosen):
    return Comparisons.of(study, **chosen).test(abundances, abundances)


def unchanged(rng, rows=2000, depth=(1,) * 6, fold=1):
    """Variances differ between rows and grow towards the floor, near which values are lost."""
    level = rng.normal(0, 2, (rows, 1))
    scatter = (0.1 + 0.1 * np.exp(-level / 2)) * np.sqrt(6 / rng.chisquare(6, (rows, 1)))
    logs = level + np.log(fold) + scatter * rng.normal(size=(rows, len(depth)))
    floor = rng.normal(-2, 0.5, (rows, 1)) + rng.normal(0, 0.3, logs.shape) - np.log(depth)
    return np.where(logs > floor, np.exp(logs), NAN)


@pytest.mark.parametrize("blocks", [(), ("subject",), ("batch",), ("subject", "batch")])
def test_complete_data_give_limmas_results(blocks):
    columns = {"subject": "123412341234", "batch": "111212221122"}
    study = with_columns(conditions("aaaabbbbcccc"), **{name: columns[name] for name in blocks})
    values = 2 ** np.loadtxt(LIMMA / "log2_values.csv", delimiter=",")
    plain = TestSettings(drift_correction=False)
    comparisons = replace(Comparisons.of(study, contrasts="c vs b"), settings=plain)
    tests = comparisons.test(values, values).sort_values("row")
    expected = pd.read_csv(LIMMA / "expected.csv", index_col="terms")
    expected = expected.loc["+".join(["condition", *blocks])]
    np.testing.assert_allclose(tests[["log2_fold_change", "p", "q"]], expected, 1e-5, 1e-9)


def test_with_no_true_change_p_values_hold():
    rng = np.random.default_rng(0)
    p = pd.concat(results(SIX, unchanged(rng))["p"] for _ in range(5)).dropna()
    assert (p <= 0.01).mean() == pytest.approx(0.01, abs=0.004)


def test_a_shallow_condition_does_not_pass_for_a_change():
    rng = np.random.default_rng(4)
    for _ in range(3):
        tests = results(TWENTY, unchanged(rng, 1500, depth=[1] * 10 + [0.5] * 10))
        assert (tests["only_in"] == "a").sum() > 20
        assert (tests["q"] <= 0.05).sum() <= 2


def test_absences_add_power_and_the_fdr_holds():
    fold = np.ones((2000, 6))
    fold[:200, 3:] = 1 / 50
    abundances = unchanged(np.random.default_rng(1), fold=fold, depth=[0.5] * 3 + [1] * 3)
    found = results(SIX, abundances).query("q <= 0.05")["row"]
    assert (found >= 200).mean() <= 0.08
    assert (found < 200).sum() > 1.3 * (moderated_t_test(abundances)[:200] <= 0.05).sum()


def test_a_large_change_seen_in_ten_samples_against_one_is_found():
    abundances = unchanged(np.random.default_rng(2), 500, depth=[1] * 20)
    abundances[:2] = [0.15] + [NAN] * 9 + [*np.linspace(13, 17, 10)]
    abundances[1, 0] = NAN
    one, none = results(TWENTY, abundances).set_index("row").loc[[0, 1]].itertuples()
    assert max(one.q, none.q) < 0.001
    assert one.log2_fold_change == pytest.approx(np.log2(100), abs=0.5)
    assert (one.only_in, none.only_in, none.log2_fold_change > 5) == ("", "b", True)


def test_every_row_is_reported_with_a_p_value_or_a_reason():
    abundances = unchanged(np.random.default_rng(3), 300)
    abundances[:3] = [[NAN] * 6, [5] + [NAN] * 5, [1, 2, 3, 4, 5, 6]]
    tests = Comparisons.of(SIX).test(abundances, abundances, np.arange(300) == 2).sort_values("row")
    assert tests["row"].tolist() == list(range(300))
    assert tests["reason"][:3].tolist() == ["no values", "only one value", "contaminant"]
    assert (tests["p"].isna() == (tests["reason"] != "")).all()


def test_one_sample_a_condition_gives_fold_changes_without_p_values():
    tests = results(conditions("ab"), np.array([[1, 8], [4, 2], [3, NAN]]))
    np.testing.assert_allclose(tests["log2_fold_change"], [3, -1, NAN], atol=1e-6)
    assert tests["p"].isna().all()
    assert tests["reason"].tolist() == ["no replicates", "no replicates", "only one value"]


def test_blanks_and_qc_runs_are_in_no_test():
    abundances = unchanged(np.random.default_rng(5), 200, depth=[1] * 8)
    study = with_columns(conditions("aaabbbab"), role=["sample"] * 6 + ["blank", "qc"])
    pd.testing.assert_frame_equal(results(study, abundances), results(SIX, abundances[:, :6]))


def test_a_condition_whose_runs_failed_keeps_its_rows():
    study = replace(conditions("aabbcc"), all_conditions=[*"abc"]).without({"r4": "", "r5": ""})
    tests = results(study, np.arange(1.0, 21).reshape(5, 4), control="b").groupby("condition")
    assert tests["p"].count().to_dict() == {"a": 5, "c": 0}


def test_the_prior_is_recovered():
    rng = np.random.default_rng(2)
    variance = 0.04 * 8 / rng.chisquare(8, 50_000) * rng.chisquare(4, 50_000) / 4
    result = moderated(variance, np.full(50_000, 4), rng.normal(size=50_000))
    assert result.degrees_of_freedom[0] == pytest.approx(12, abs=0.5)
    assert np.median((12 * result.variance - 4 * variance) / 8) == pytest.approx(0.04, rel=0.05)


def test_the_adjustment_is_benjamini_and_hochbergs():
    p = np.random.default_rng(3).random(50) ** 3
    np.testing.assert_allclose(
        benjamini_hochberg(np.append(p, NAN))[:-1], stats.false_discovery_control(p)
    )


def test_replicates_are_units_only_where_each_condition_has_one_sample():
    single = [("x", None, "a"), ("x", None, "a"), ("y", None, "b"), ("y", None, "b")]
    assert Comparisons.of(study_of(*single)).model.conditions == [*"aabb"]
    assert Comparisons.of(study_of(*single, ("z", None, "b"))).model.conditions == [*"abb"]


def test_changing_unidentified_features_are_found_from_features():
    is_changed = np.arange(len(POOL.ions)) >= 2900
    runs, _ = drawn_runs([10] * 3 + [10 + 30 * is_changed] * 3, loading_cv=0.3)
    ions = quantified(runs, SIX).consensus
    ions = ions.select(~ions.has_peptide)
    tests = results(SIX, ions.abundance).query("q <= 0.05")
    mz = ions.features["mz"].to_numpy()[tests["row"]]
    is_true = abs(mz[:, None] / POOL.ions["mz"][is_changed].to_numpy() - 1).min(axis=1) < 1e-5
    assert is_true.sum() >= 95
    assert is_true.mean() >= 0.9
    assert tests["log2_fold_change"].median() == pytest.approx(2, abs=0.05)
