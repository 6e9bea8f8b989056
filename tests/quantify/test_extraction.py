"""Extraction on maps of known ions, with features that are withheld or made wrong on purpose."""

import numpy as np
import pandas as pd
import pytest
from drawn_maps import (
    CHOSEN,
    FLOOR,
    IONS,
    SIGMA,
    Shown,
    map_of,
    precursors_in,
    quantified_maps,
    scaled,
)
from known_truth.features import feature_table, match_table
from known_truth.studies import quantify_hits
from studies import study_of

from isoflow.peptides.isotopes import averagine_shares
from isoflow.peptides.masses import ISOTOPE_STEP, PROTON

DEAMIDATION = 0.98402


def last_run(in_map, features, **options):
    """Three runs of IONS, and one without PSMs that differs. Gives its precursors."""
    last = Shown(in_map, features, psms=IONS[:0])
    return precursors_in(quantified_maps(Shown(), Shown(), Shown(), last, **options), 3)


@pytest.mark.parametrize("factor", [1, 0.01])
def test_a_missed_feature_is_extracted_at_its_true_abundance(factor):
    found = last_run(scaled(factor), IONS[~CHOSEN])
    assert found["evidence"].tolist() == ["extracted"] * 40 + ["transferred"] * 260
    assert found["transfer_q"][CHOSEN].max() <= 0.05
    assert found["feature_id"][CHOSEN].isna().all()
    np.testing.assert_allclose(found["amount"][CHOSEN], 1e6 * factor, rtol=0.15)
    assert found["amount"][CHOSEN].median() == pytest.approx(1e6 * factor, rel=0.05)


@pytest.mark.parametrize(
    "stranger",
    [
        IONS[:0],
        IONS.assign(mz=IONS["mz"] - ISOTOPE_STEP / IONS["charge"])[CHOSEN],
        IONS.assign(mz=IONS["mz"] * (1 + 6e-6))[CHOSEN],
        IONS.assign(rt=IONS["rt"] + 4 * SIGMA)[CHOSEN],
    ],
    ids=["nothing", "another monoisotope", "another mass", "another time"],
)
def test_an_absent_peptide_stays_empty(stranger):
    found = last_run(pd.concat([stranger, IONS[~CHOSEN]]), IONS[~CHOSEN])
    assert found["amount"].isna().tolist() == CHOSEN.tolist()


def test_without_match_between_runs_no_gap_is_filled():
    assert last_run(IONS, IONS[~CHOSEN], mbr_fdr=0)["amount"].isna().all()


def test_equal_runs_give_equal_values_even_where_peaks_are_cut_off():
    ions = IONS.assign(rt=IONS["rt"].where(~CHOSEN, 0.02)).sort_values("mz")
    ions["feature_id"] = np.arange(len(ions)) + 1
    tables, maps = (
        [(feature_table(ions), match_table(ions))],
        [map_of(ions, np.random.default_rng(0))],
    )
    _, found = quantify_hits(study_of(("a", None), ("b", None)), tables * 2, maps=maps * 2)
    np.testing.assert_allclose(*found.peptides.by_sample.T, rtol=1e-5)


def test_a_split_peak_is_rejoined():
    halves = scaled(0.5).assign(rt=IONS["rt"] - 0.03 * CHOSEN)
    np.testing.assert_allclose(last_run(IONS, halves)["amount"], 1e6, rtol=0.15)


def test_a_disturbed_isotope_is_left_out():
    disturbed = IONS.assign(second_isotope=np.where(CHOSEN, 4, 1))
    np.testing.assert_allclose(last_run(disturbed, scaled(1.6))["amount"], 1e6, rtol=0.12)


def test_one_visible_isotope_is_enough():
    shares = np.sort(averagine_shares(((IONS["mz"] - PROTON) * IONS["charge"]).to_numpy()))
    is_light = (shares[:, -2] < 0.62 * shares[:, -1]) & (np.arange(len(IONS)) < 200)
    area = 1.55 * FLOOR / shares[:, -1] * SIGMA * np.sqrt(2 * np.pi)  # the second is under it
    faint = IONS.assign(intensity=np.where(is_light, area, IONS["intensity"]))
    found = last_run(faint, IONS[~is_light])[is_light]
    assert len(found) > 25
    assert set(found["evidence"]) == {"extracted"}
    np.testing.assert_allclose(found["amount"], area[is_light], rtol=0.25)


def deamidated_forms(share):
    """They elute within their parents' peaks, and lie 0.019 Da under their second isotopes."""
    forms = IONS[CHOSEN].set_axis(IONS.index[CHOSEN] + len(IONS))
    return forms.assign(
        peptide=forms["peptide"] + "N[+0.9840]",
        mz=forms["mz"] + DEAMIDATION / forms["charge"],
        rt=forms["rt"] + SIGMA,
        intensity=share * forms["intensity"],
    )


def test_a_parents_isotope_is_not_its_deamidated_form():
    forms = deamidated_forms(0.3)
    both = pd.concat([IONS, forms])
    found = quantified_maps(Shown(both, both, both), Shown(both, both, both), Shown(), Shown())
    assert precursors_in(found, 1, forms)["amount"].notna().all()
    assert precursors_in(found, 3, forms)["amount"].isna().all()


def test_an_ion_is_measured_without_the_neighbour_that_shares_its_peaks():
    """The neighbour starts two isotopes lower and is 10 times as strong, but only in two runs."""
    neighbours = IONS[CHOSEN].set_axis(IONS.index[CHOSEN] + len(IONS))
    neighbours = neighbours.assign(
        mz=neighbours["mz"] - 2 * ISOTOPE_STEP / neighbours["charge"], intensity=1e7
    )
    both = pd.concat([IONS, neighbours])
    crowded = Shown(both, pd.concat([scaled(2), neighbours]), IONS[:0])
    found = quantified_maps(Shown(), Shown(), crowded, crowded)
    ratios = precursors_in(found, 3)["amount"] / precursors_in(found, 0)["amount"]
    assert np.median(ratios[CHOSEN]) == pytest.approx(1, abs=0.15)  # its features say 2
