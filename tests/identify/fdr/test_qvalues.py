import numpy as np
import pytest

from isoflow.identify.fdr.levels import Level, percent
from isoflow.identify.psms.qvalues import (
    accept,
    accept_psms,
    peps_of_q_values,
    q_values,
    q_values_of_peps,
)


def ranking(labels):
    """Scores and decoy flags from letters, best first."""
    return -np.arange(len(labels), dtype=float), np.array([label == "D" for label in labels])


def test_q_is_decoys_plus_one_over_targets_and_ties_go_together():
    score = np.array([9.0, 8, 7, 7, 6, 5, 4])
    is_decoy = np.array([0, 0, 0, 1, 0, 0, 1], bool)
    assert q_values(score, is_decoy) == pytest.approx([0.4] * 6 + [0.6])


@pytest.mark.parametrize(
    ("labels", "targets", "bound"),
    [
        ("T" * 150 + "D" + "T" * 50 + "DT", 200, 0.01),
        ("T" * 48 + "DTTDTDDT", 48, 1 / 48),
        ("TTT", 3, 1 / 3),
        ("D" + "T" * 80 + "DTD", 80, 2 / 80),
        ("TTTTD" + "T" * 60 + "DTD", 64, 2 / 64),
        ("DTDT", 0, 0.01),
        ("", 0, 0.01),
    ],
    ids=["resolved", "48 proteins", "no decoy", "a decoy leads", "early decoy", "noise", "nothing"],
)
def test_what_is_kept_and_the_bound_that_holds(labels, targets, bound):
    score, is_decoy = ranking(labels)
    found = accept(score, is_decoy.astype(bool), 0.01, may_be_noise=True)
    assert (found.passes & ~is_decoy.astype(bool)).sum() == targets
    assert found.bound == pytest.approx(bound)


@pytest.mark.parametrize("hits", [30, 300, 3000])
def test_pure_noise_seldom_gives_a_psm(hits):
    rng = np.random.default_rng(hits)
    runs = (
        accept(rng.gumbel(size=hits), rng.random(hits) < 0.5, 0.01, may_be_noise=True)
        for _ in range(1000)
    )
    assert np.mean([found.passes.any() for found in runs]) <= 0.015


@pytest.mark.parametrize("replicates", [4, 12, 200])
@pytest.mark.parametrize("labels", ["TTT", "TTT" + "DT" * 30, "D" + "T" * 80 + "DD", "T" * 300])
def test_repeats_of_the_same_hits_change_nothing(labels, replicates):
    score, is_decoy = ranking(labels)
    once = accept(score, is_decoy, 0.01, may_be_noise=True)
    rows = np.tile(np.arange(len(score)), replicates)
    repeated = accept(score[rows], is_decoy[rows], 0.01, may_be_noise=True, peptide=rows)
    assert repeated.bound == pytest.approx(once.bound)
    assert repeated.q == pytest.approx(once.q[rows])
    assert (repeated.passes == once.passes[rows]).all()


def test_replicates_of_noise_seldom_give_a_psm():
    rng, peptide = np.random.default_rng(0), np.tile(np.arange(100), 12)

    def gives_any():
        score = rng.gumbel(size=100)[peptide] + rng.normal(0, 0.1, len(peptide))
        is_decoy = (rng.random(100) < 0.5)[peptide]
        return accept(score, is_decoy, 0.01, may_be_noise=True, peptide=peptide).passes.any()

    assert np.mean([gives_any() for _ in range(1000)]) <= 0.015


def test_a_few_clear_hits_among_noise_are_kept():
    rng = np.random.default_rng(0)
    score = np.append([40, 35, 30], rng.gumbel(10, 1, 500))
    is_decoy = np.append([False] * 3, rng.random(500) < 0.5)
    assert accept(score, is_decoy, 0.01, may_be_noise=True).passes[:3].all()


def test_probabilities_and_q_values_convert_both_ways():
    pep = np.array([0.3, 0, 0.1, 0.1])
    assert q_values_of_peps(pep) == pytest.approx([0.125, 0, 0.2 / 3, 0.2 / 3])
    assert peps_of_q_values(q_values_of_peps(pep)) == pytest.approx(pep)


def test_a_bound_is_never_rounded_down():
    assert [percent(rate) for rate in (0.01, 1 / 48, 0.0101, 1 / 3, 1)] == (
        ["1%", "2.1%", "1.1%", "34%", "100%"]
    )


@pytest.mark.parametrize(
    ("coisolated", "accepted"),
    [("T" * 120 + "DT" * 5, 120), ("TTTDTT", 3), ("DTT", 0)],
    ids=["many", "too rare for the +1", "a decoy leads"],
)
def test_sure_primary_psms_make_no_room_for_wrong_coisolated_ones(coisolated, accepted):
    score, is_decoy = ranking("T" * 1000 + coisolated)
    is_coisolated = np.arange(len(score)) >= 1000
    assert accept(score, is_decoy, 0.01).passes.all()
    passes = accept_psms(score, is_decoy, is_coisolated, 0.01).passes
    assert passes[:1000].all()
    assert np.sum(passes & is_coisolated & ~is_decoy) == accepted


def test_a_level_that_keeps_everything_states_no_rate():
    level = Level("protein group", 1, 1, ["decoys"], 73, 0, 0, 2)
    assert level.rate == "with no filter on their FDR"
