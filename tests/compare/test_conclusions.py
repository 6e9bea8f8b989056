"""What is called in drawn studies with knock-outs, drift and many true changes."""

import numpy as np
import pandas as pd
import pytest
from drawn_tables import DrawnProteins, compared, sheet_of

DRAWN, SIX, TREATED = DrawnProteins(), sheet_of("aaabbb"), np.repeat([0, 1], 3)
NAMES = np.array([f"P{n}" for n in range(DRAWN.count)])
RANDOM = np.random.default_rng(11).random(DRAWN.count)
NORMAL = np.random.default_rng(12).normal(size=DRAWN.count)
IS_THIRD = RANDOM < 1 / 3


def results(folder, changes, *flags):
    return compared(folder, DRAWN.table(np.outer(changes, TREATED)), SIX, *flags).loc[NAMES]


def summary(folder):
    return (folder / "out" / "summary.txt").read_text()


def test_a_knock_out_is_the_best_hit_and_a_faint_dropout_is_none(tmp_path):
    table = DRAWN.table(np.zeros((DRAWN.count, 6)))
    lost = [np.nan] * 3
    planted = [("KO", f"k{n}", *(2**24 * n * np.array([1, 1.1, 0.9])), *lost) for n in range(1, 5)]
    planted.append(("faint", "f", *(2**17.8 * np.array([1, 1.1, 0.9])), *lost))
    table = pd.concat([table, pd.DataFrame(planted, columns=table.columns)])
    tests = compared(tmp_path, table, SIX)
    knock_out = tests.iloc[0]
    assert (knock_out.name, knock_out["only_in"], knock_out["is_lower_bound"]) == ("KO", "a", True)
    assert knock_out["q"] < 1e-3
    assert -10 < knock_out["log2_fold_change"] < -3
    assert tests["q"]["faint"] > 0.5
    assert not tests["is_lower_bound"][tests["only_in"].isna()].any()


def test_an_absence_counts_for_more_the_stronger_the_protein_and_the_more_its_peptides(tmp_path):
    table = DRAWN.table(np.zeros((DRAWN.count, 6)))
    proteins = table.groupby("protein", as_index=False).sum(min_count=1).drop(columns="peptide")
    proteins["n_peptides"] = table.groupby("protein").size().to_numpy()
    planted = [
        (f"{level} {count}", *(2**level * np.array([1, 1.1, 0.9])), *[np.nan] * 3, count)
        for level in (19, 21) for count in (1, 4)
    ]  # fmt: skip
    p = compared(
        tmp_path, pd.concat([proteins, pd.DataFrame(planted, columns=proteins.columns)]), SIX
    )["p"]
    assert p["19 1"] > p["21 1"] > p["21 4"]
    assert p["19 1"] > p["19 4"] > p["21 4"]


def test_proteins_with_more_peptides_get_smaller_errors(tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.choice([1, 10], 600)
    logs = (
        20 + rng.normal(0, 2, (600, 1)) + 0.4 * rng.normal(size=(600, 6)) / counts[:, None] ** 0.5
    )
    table = pd.DataFrame(2**logs).add_prefix("s").assign(protein=NAMES, n_peptides=counts)
    errors = compared(tmp_path, table, SIX)["standard_error"][NAMES]
    np.testing.assert_allclose(errors, 0.4 * np.sqrt(2 / 3 / counts), rtol=0.3)
    plain = compared(tmp_path, table, SIX, "--no-variance-by-peptides")["standard_error"][NAMES]
    assert np.std(np.log(plain * counts**0.5)) > 3 * np.std(np.log(errors * counts**0.5))


def test_drift_is_named_and_kept_out_of_the_calls(tmp_path):
    is_changing = RANDOM < 0.05
    changes = 0.3 * NORMAL + 3 * is_changing
    plain = results(tmp_path, changes, "--no-drift-correction")
    assert np.sum((plain["q"] <= 0.05) & ~is_changing) > 50
    tests = results(tmp_path, changes)
    assert np.sum((tests["q"] <= 0.05) & ~is_changing) <= 3
    assert np.mean(tests["q"][is_changing] <= 0.05) > 0.9
    assert tests["drift"].median() == pytest.approx(0.3, abs=0.06)
    assert "even the unchanged majority differs" in summary(tmp_path)


@pytest.mark.parametrize(
    "changes",
    [0 * RANDOM, 0.6 * IS_THIRD, -2.0 * IS_THIRD, NORMAL * IS_THIRD, np.sign(NORMAL) * IS_THIRD],
    ids=["none", "slightly up", "far down", "of all sizes", "both ways"],
)
def test_a_third_that_changes_neither_pulls_normalisation_nor_passes_for_drift(tmp_path, changes):
    tests = results(tmp_path, changes)
    assert tests["log2_fold_change"][changes == 0].median() == pytest.approx(0, abs=0.04)
    assert tests["drift"].max() == 0
    assert "Warning" not in summary(tmp_path)
    is_called = tests["q"] <= 0.05
    assert np.sum(is_called & (changes == 0)) <= 1 + 0.08 * is_called.sum()
    assert is_called.sum() >= 0.4 * np.count_nonzero(changes)


def test_what_is_steady_is_judged_within_subjects(tmp_path):
    subjects = np.random.default_rng(1).normal(0, 0.9, (DRAWN.count, 6)).repeat(2, axis=1)
    table = DRAWN.table(subjects + np.outer(0.68 * IS_THIRD, [0, 1] * 6))
    tests = compared(tmp_path, table, sheet_of("ab" * 6, subject=np.arange(12) // 2)).loc[NAMES]
    assert tests["log2_fold_change"][~IS_THIRD].median() == pytest.approx(0, abs=0.02)
    assert np.mean(tests["q"][~IS_THIRD] <= 0.05) < 0.04
    assert np.mean(tests["q"][IS_THIRD] <= 0.05) > 0.85


def test_the_error_of_normalisation_reaches_the_tests(tmp_path):
    table = DrawnProteins(15, floor=0, lost_share=0).table(np.zeros((15, 6)))
    tests = compared(tmp_path, table, SIX, "--no-drift-correction")
    error = pd.read_csv(tmp_path / "out" / "normalisation.tsv", sep="\t")[
        "normalisation_error"
    ].max()
    normalised = pd.read_csv(tmp_path / "out" / "peptide_abundances.tsv", sep="\t")
    normalised = normalised.merge(table[["protein", "peptide"]])
    plain = compared(tmp_path, normalised, SIX, "--no-drift-correction", "--no-normalise")
    assert error > 0.02
    np.testing.assert_allclose(
        tests["standard_error"], np.hypot(plain["standard_error"][tests.index], error), rtol=0.01
    )


def test_a_covariate_that_goes_with_the_condition_explains_its_own_changes(tmp_path):
    age = np.array([30, 42, 35, 55, 48, 61, 44, 58, 52, 70, 66, 75])
    table = DRAWN.table(np.outer((RANDOM < 0.2) * np.sign(NORMAL), age - 50) / 8)
    sheet = sheet_of("aaaaaabbbbbb", age=age)
    assert compared(tmp_path, table, sheet)["p"].lt(0.05).mean() > 0.15
    assert "'age' is not used" in summary(tmp_path)
    assert compared(tmp_path, table, sheet, "--covariates", "Age")["p"].lt(0.05).mean() < 0.08


def test_an_interaction_finds_only_the_response_that_differs(tmp_path):
    is_ko, is_drug = np.repeat([0, 0, 1, 1], 3), np.repeat([0, 1, 0, 1], 3)
    effects = np.outer(2 * (RANDOM < 0.2), is_ko) + np.outer(2 * (abs(NORMAL) > 1.3), is_drug)
    table = DRAWN.table(effects + np.outer(2 * (RANDOM > 0.95), is_ko * is_drug))
    sheet = sheet_of(np.repeat(["wt_dmso", "wt_drug", "ko_dmso", "ko_drug"], 3))
    contrast = "(ko_drug - ko_dmso) vs (wt_drug - wt_dmso)"
    tests = compared(tmp_path, table, sheet, "--contrasts", contrast).loc[NAMES]
    assert set(tests["condition"] + " vs " + tests["control"]) == {contrast}
    assert np.mean(tests["q"][RANDOM > 0.95] <= 0.05) > 0.8
    assert np.sum(tests["q"][RANDOM <= 0.95] <= 0.05) <= 4
    assert tests["log2_fold_change"][RANDOM > 0.95].median() == pytest.approx(2, abs=0.15)
