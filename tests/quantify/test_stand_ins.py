"""Peptides that were identified, but for which no feature was found."""

import numpy as np
from drawn_maps import CHOSEN, IONS, Shown, precursors_in, quantified_maps, scaled

from isoflow.quantify.abundances.unmeasured import NO_PEPTIDE, NO_SIGNAL

OTHERS = IONS[~CHOSEN]


def test_a_psm_without_a_feature_is_measured_at_its_own_place():
    found = precursors_in(quantified_maps(Shown(), Shown(scaled(0.1), OTHERS)), 1)[CHOSEN]
    assert set(found["evidence"]) == {"identified"}
    assert found["feature_id"].isna().all()
    np.testing.assert_allclose(found["amount"], 1e5, rtol=0.15)


def test_it_is_a_donor_for_the_features_of_other_runs():
    found = quantified_maps(Shown(features=OTHERS), Shown(psms=OTHERS))
    assert set(precursors_in(found, 1)["evidence"][CHOSEN]) == {"transferred"}
    np.testing.assert_allclose(found.peptides.by_sample, 1e6, rtol=0.15)


def test_a_peptide_that_has_a_feature_in_no_run_is_measured_in_all():
    found = quantified_maps(Shown(features=OTHERS), Shown(scaled(0.5), OTHERS, OTHERS))
    first, second = (precursors_in(found, run)[CHOSEN] for run in (0, 1))
    assert set(second["evidence"]) == {"extracted"}
    np.testing.assert_allclose(first["amount"], 1e6, rtol=0.2)
    np.testing.assert_allclose(second["amount"] / first["amount"], 0.5, rtol=0.1)


def test_what_has_no_signal_keeps_its_row_and_gets_a_reason():
    found = quantified_maps(Shown(OTHERS, OTHERS), Shown(OTHERS, OTHERS))
    assert found.peptides.names == sorted(IONS["peptide"])
    reasons = found.annotations["reason"][IONS["peptide"]]
    assert reasons.tolist() == np.where(CHOSEN, NO_SIGNAL, "").tolist()

    is_empty = np.isnan(found.proteins.by_sample).all(axis=1)
    assert set(found.proteins.names) == set(IONS["proteins"])
    assert set(np.array(found.proteins.names)[~is_empty]) == set(OTHERS["proteins"])
    assert found.groups["reason"].tolist() == np.where(is_empty, NO_PEPTIDE, "").tolist()
    assert found.groups["n_quantified"].sum() == len(OTHERS)


def test_without_extraction_the_row_stays_empty():
    found = quantified_maps(Shown(features=OTHERS), Shown(features=OTHERS), maps=None)
    assert (found.annotations["reason"][IONS["peptide"]] != "").tolist() == CHOSEN.tolist()
