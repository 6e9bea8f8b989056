import numpy as np
import pandas as pd
import pytest
from studies import study_of

from isoflow.quantify.abundances.rollup import Rollup
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.normalisation import normalise_study
from isoflow.quantify.normalisation.factors import median_ratio_factors
from isoflow.quantify.replicates import COMBINATIONS

NAN = np.nan
LOADING = np.array([1, 1.4, 0.6, 1, 2, 0.9, 1])
SERIES = 2.0 ** np.arange(7)
ALL_RUNS = np.ones(len(SERIES), bool)


def measured(*slopes_and_counts):
    rng = np.random.default_rng(0)
    slopes = np.repeat(*zip(*slopes_and_counts, strict=True))[:, None]
    amounts = rng.lognormal(0, 2, slopes.shape) * (SERIES / 8) ** slopes * LOADING
    amounts *= rng.lognormal(0, 0.1, amounts.shape)
    return np.where(amounts > 0.1, amounts, NAN)


@pytest.mark.parametrize(
    ("rising", "concentrations"), [(400, SERIES * NAN), (400, SERIES), (2000, SERIES)]
)
def test_spiked_ions_do_not_move_the_loading(rising, concentrations):
    factors = median_ratio_factors(measured((0, 600), (1, rising)), concentrations, ALL_RUNS)
    np.testing.assert_allclose(factors, LOADING, rtol=0.02)


def test_a_series_without_a_background_is_not_flattened():
    assert np.isnan(median_ratio_factors(measured((1, 500)), SERIES, ALL_RUNS)).all()


def test_an_empty_blank_is_not_scaled_up():
    amounts = measured((0, 500)) * [0.02, 1, 1, 1, 1, 1, 1]
    study = study_of(*((f"s{n}", n) for n in range(7)))
    factors = normalise_study(amounts, np.nansum(amounts, axis=0), study).factors
    assert np.isnan(factors).tolist() == [True] + [False] * 6


def test_a_lost_charge_does_not_bend_the_sum():
    amounts = np.array([[600, 60, 6, NAN], [400, 40, NAN, NAN], [5, NAN, NAN, NAN], [NAN, 7, 3, 1]])
    members = Rollup.learn(np.array([0, 0, 1, 1]), amounts)
    np.testing.assert_allclose(members.total(amounts), [[1000, 100, 10, NAN], [5, 7, 3, 1]])


def test_a_condition_with_peptides_of_its_own_keeps_its_protein():
    amounts = np.array([[10, 12, NAN, NAN], [20, 24, NAN, NAN], [NAN, NAN, 5, 6]])
    profile = Rollup.learn(np.zeros(3, int), amounts).median_profile(amounts)
    np.testing.assert_allclose(profile, [[30, 36, 5, 6]])


def test_one_wrong_peptide_does_not_move_its_protein():
    amounts = np.outer([1, 10, 100, 3.0], [1, 2, 4, 8, 16.0])
    amounts[2, 1], amounts[0, :2] = 9999, NAN
    profile = Rollup.learn(np.zeros(4, int), amounts).median_profile(amounts)
    np.testing.assert_allclose(profile, [114 * np.array([1, 2, 4, 8, 16])])


@pytest.mark.parametrize(("rule", "amount"), [("median", 23), ("max", 69)])
def test_replicates_combine_by_precursor_and_say_what_they_rest_on(rule, amount):
    study = study_of(("a", 1), ("a", 1), ("a", 1), ("b", 2), ("c", 3))
    amounts = np.array([[10, 20, 60, 5, NAN], [9, 2, 3, 1, NAN]])
    transfer_q = np.array([[NAN, 0, 0, 0, NAN], [0, 0, 0, 0, NAN]])
    ions = pd.DataFrame({"peptide": ["AK", "AK"], "proteins": "P", "is_contaminant": False})
    table = ConsensusFeatures([], ions, amounts, 1 * ~np.isnan(amounts), transfer_q)
    peptides = Abundances.of_peptides(table, study, COMBINATIONS[rule])
    stored = Abundances.from_table(peptides.to_table(study))
    assert stored.wide(study).iloc[0].tolist() == pytest.approx(["AK", amount, 6, NAN], nan_ok=True)
    details = stored.details(study)
    assert details["evidence"].tolist() == ["identified", "transferred"]
    assert details["replicates"].tolist() == [3, 1]
    assert details["cv"][0] == pytest.approx(np.std([19, 22, 63], ddof=1) / (104 / 3), abs=1e-4)
