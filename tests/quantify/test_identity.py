"""One identity for each consensus feature, and what contaminants take no part in."""

from dataclasses import replace

import numpy as np
import pytest
from known_truth.features import feature_table, match_table, phosphosites
from known_truth.studies import quantify_hits
from studies import POOL, study_of

from isoflow.simulate.design import SeriesDesign
from isoflow.stats.differential import Comparisons

STUDY = study_of(*((f"s{n}", None, "ab"[n // 2]) for n in range(4)))
SITES = "AM[+15.9949]GGMK", "AMGGM[+15.9949]K"
PHOSPHO = ON_S, ON_T = "AS[+79.9663]GGTK", "ASGGT[+79.9663]K"


def quantified(*spellings, lag=None):
    """For each run, the names of its first ion and of its second, an isomer `lag` later.

    A phosphate is established, unless a question mark follows the name.
    """
    ions = POOL.ions.copy()
    ions.loc[0, ["rt", "intensity"]] = 15, 1e7
    ions.loc[1] = ions.loc[0]
    ions.loc[1, ["rt", "intensity"]] = (15 + lag, 3e6) if lag else (1, 0)
    tables = []
    for injection, names in zip(SeriesDesign((1,) * 4, 1).injections(), spellings, strict=True):
        ions.loc[[0, 1], "peptide"] = [*names.split("/"), ""][:2]
        measured = replace(POOL, ions=ions).measure(injection, 1.0, 0)
        psms = measured[measured.peptide > ""]
        names, is_open = psms.peptide.str.rstrip("?"), psms.peptide.str.endswith("?")
        sites = [
            phosphosites(name, 0.5 if doubt else 1) if name in PHOSPHO else []
            for name, doubt in zip(names, is_open, strict=True)
        ]
        tables.append(
            (feature_table(measured), match_table(psms.assign(peptide=names, sites=sites)))
        )
    found = quantify_hits(STUDY, tables)[1].consensus.precursors()
    return found[~found.peptide.isin(POOL.ions.peptide)]


@pytest.mark.parametrize(
    ("usual", "other", "evidence"),
    [
        ("AAGLDEK", "AAGIDEK", "identified"),
        (*SITES[::-1], "identified"),
        ("AAGLDEK", "AAAVDEK", "transferred"),
    ],
)
def test_the_majority_names_the_whole_row(usual, other, evidence):
    rows = quantified(other, usual, usual, usual)
    assert rows.peptide.tolist() == [usual] * 4
    assert rows.alternatives.tolist() == [other] * 4
    assert rows.evidence.tolist() == [evidence] + ["identified"] * 3


def test_a_tie_still_gives_one_row():
    assert quantified(SITES[0], SITES[0], SITES[1], SITES[1]).peptide.value_counts().tolist() == [4]


@pytest.mark.parametrize(
    ("names", "lag"), [(SITES, 0.12), (SITES, 2), (("AAGIDEK", "AAGLDEK"), 0.4)]
)
@pytest.mark.parametrize("are_seen_together", [True, False])
def test_isomers_that_elute_apart_stay_apart(names, lag, are_seen_together):
    first, second = names
    both = f"{first}/{second}" if are_seen_together else first
    rows = quantified(both, first, f"/{second}", f"/{second}", lag=lag)
    amounts = rows.groupby("peptide").amount
    assert amounts.size().to_dict() == {first: 4, second: 4}
    assert amounts.min()[first] > 2 * amounts.max()[second]
    assert set(rows.alternatives) == {""}


def test_a_site_that_one_run_misplaces_goes_to_the_isomer_that_elutes_there():
    both = "/".join(SITES)
    rows = quantified(both, both, both, SITES[1], lag=2).query("run == 'r3'").set_index("peptide")
    assert rows.evidence.to_dict() == {SITES[0]: "identified", SITES[1]: "transferred"}
    assert rows.amount[SITES[0]] > 2 * rows.amount[SITES[1]]


@pytest.mark.parametrize("lag", [0.12, 2])
def test_a_psm_that_leaves_the_site_open_does_not_move_it_to_another_peak(lag):
    rows = quantified(ON_S, f"/{ON_S}?", f"/{ON_S}?", f"/{ON_S}?", lag=lag)
    assert rows.peptide.tolist() == [ON_S] * 4
    assert rows.evidence.tolist() == ["identified"] + ["transferred"] * 3
    assert rows.amount.min() > 6e6


def test_an_established_site_names_its_peak_against_any_number_of_guesses():
    rows = quantified(ON_S, f"{ON_T}?", f"{ON_T}?", f"{ON_T}?")
    assert rows.peptide.tolist() == [ON_S] * 4
    assert set(rows.evidence) == {"identified"}
    assert set(rows.alternatives) == {ON_T}


@pytest.mark.parametrize("lag", [0.12, 2])
def test_guesses_go_to_the_isomer_that_is_established_at_their_time(lag):
    guessed = f"{ON_T}?/{ON_S}?"
    rows = quantified(f"{ON_S}/{ON_T}", guessed, guessed, guessed, lag=lag)
    amounts = rows.groupby("peptide").amount
    assert amounts.size().to_dict() == {ON_S: 4, ON_T: 4}
    assert amounts.min()[ON_S] > 2 * amounts.max()[ON_T]


def with_contaminants(seed):
    """Most ions are contaminants, and three times as strong in the second condition."""
    ions = POOL.ions[:600].copy()
    is_dirt = ions.index >= 120
    ions.loc[is_dirt, "proteins"] = "CON__" + ions.proteins[is_dirt]
    injections = SeriesDesign((1,) * 4, 1, seed=seed, withheld=0).injections()
    tables = [
        replace(POOL, ions=ions).draw(injection, 100 * np.where(is_dirt, dirt, 1))
        for injection, dirt in zip(injections, (1, 1, 3, 3), strict=True)
    ]
    return quantify_hits(STUDY, tables)[1]


@pytest.mark.slow
def test_contaminants_cause_no_false_discoveries():
    """At q <= 0.05, one study in 20 may have one. More than 6 of 40 has a chance of 0.3%."""
    studies = [with_contaminants(seed) for seed in range(40)]
    for kind in ("proteins", "peptides"):
        tests = [Comparisons.of(STUDY).test_abundances(getattr(own, kind)) for own in studies]
        assert sum(own.q.min() > 0.05 for own in tests) >= 34


def test_contaminants_are_quantified_but_neither_normalise_nor_are_tested():
    found = with_contaminants(SeriesDesign.seed)
    np.testing.assert_allclose(found.runs["loading"], 1, atol=0.05)
    assert found.proteins.is_contaminant.sum() == 80
    for amounts, clean in ((found.proteins, 20), (found.peptides, 120)):
        tests = Comparisons.of(STUDY).test_abundances(amounts)
        assert (tests.p.count(), set(tests.reason)) == (clean, {"", "contaminant"})
        assert tests.log2_fold_change.median() == pytest.approx(0, abs=0.07)
