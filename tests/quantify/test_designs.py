"""Fractions, blanks and QC runs, from drawn features to abundances."""

import numpy as np
import pytest
from scipy.special import ndtr
from studies import POOL, drawn_runs, quantified, study_of, with_columns

POSITION = np.random.default_rng(0).random(len(POOL.ions))  # in the first separation


def fractions(cuts, injected):
    """Each ion's scale in each fraction. One near a cut is in two."""
    shares = np.diff([ndtr((cut - POSITION) / 0.05) for cut in (-9, *cuts, 9)], axis=0)
    return [20 * amount * share for amount, share in zip(injected, shares, strict=True)]


def fractionated(first, second):
    study = study_of(*[("a", None)] * len(first), *[("b", None)] * len(second))
    names = [str(n + 1) for own in (first, second) for n in range(len(own))]
    return quantified(drawn_runs(first + second)[0], with_columns(study, fraction=names))


@pytest.mark.parametrize("injected", [(1, 1, 1, 1), (2, 0.6, 1, 1.5)])
def test_equal_samples_that_are_fractionated_differently_are_equal(injected):
    found = fractionated(
        fractions((0.25, 0.5, 0.75), [1] * 4), fractions((0.4, 0.6, 0.9), injected)
    )
    ratios = np.divide(*found.peptides.by_sample.T)
    position = dict(zip(POOL.ions["peptide"], POSITION, strict=True))
    tenth = (10 * np.array([position[name] for name in found.peptides.names])).astype(int)
    np.testing.assert_allclose([np.nanmedian(ratios[tenth == n]) for n in range(10)], 1, atol=0.1)
    assert np.isnan(ratios).mean() < 0.02


def test_matching_reaches_only_the_neighbouring_fractions():
    runs, _ = drawn_runs([10] * 4, withheld=0)
    runs[1:] = [run.keeping(run.identified.index[:0]) for run in runs[1:]]
    study = with_columns(study_of(*[("a", None)] * 4), fraction=["1", "2", "3", "10"])
    matched = quantified(runs, study).consensus.is_mbr.sum(axis=0)
    assert (matched > 500).tolist() == [False, True, False, False]


@pytest.mark.parametrize("role", ["blank", "sample"])
def test_a_wash_is_not_scaled_up_and_gives_the_carry_over(role):
    runs, _ = drawn_runs([30, 30, 30, 0.9])
    study = with_columns(
        study_of(*zip("abcw", [None] * 4, strict=True)), role=["sample"] * 3 + [role]
    )
    found = quantified(runs, study)
    wash = found.runs.to_pylist()[-1]
    ratios = found.peptides.by_sample[:, 3] / found.peptides.by_sample[:, 0]
    assert (np.nanmedian(ratios), wash["carry_over"]) == pytest.approx((0.03, 0.03), rel=0.1)
    assert wash["is_like_blank"] == (role == "sample")


def test_qc_runs_show_drift_and_do_not_set_the_scale():
    runs, _ = drawn_runs([10, 10, 40, 32, 20])
    study = study_of(*zip(["a", "b", "qc", "qc", "qc"], [None] * 5, strict=True))
    table = quantified(runs, with_columns(study, role=["sample"] * 2 + ["qc"] * 3)).runs.to_pandas()
    np.testing.assert_allclose(table["loading"], [1, 1, 4, 3.2, 2], rtol=0.03)
    np.testing.assert_allclose(table["qc_signal"], [np.nan, np.nan, 1, 0.8, 0.5], rtol=0.03)
    assert table["qc_deviation"][3] == pytest.approx(0.1, abs=0.02)
