from dataclasses import replace

import numpy as np
import pytest
from known_truth.features import IonPool
from studies import drawn_runs, quantified

from isoflow.core.scratch import scratch_file
from isoflow.quantify.linking import unidentified as linking
from isoflow.stats.detection import chance_of_mishaps
from isoflow.stats.rows import Rows


def test_runs_that_wait_in_a_file_are_linked_alike(tmp_path):
    runs, _ = drawn_runs([1] * 4)
    with scratch_file(tmp_path) as scratch:
        stored = quantified(runs, scratch=scratch).consensus
        assert scratch.size > 50 * sum(map(len, runs))
    held = quantified(runs).consensus
    assert stored.features.equals(held.features)
    np.testing.assert_equal(stored.abundance, held.abundance)
    np.testing.assert_equal(stored.mbr_q, held.mbr_q)


def test_only_unidentified_features_must_be_in_a_share_of_the_runs(monkeypatch):
    pool = IonPool.random(1000, identified=300, duration=30, seed=1)
    is_rare = np.arange(1000) % 10 == 0
    runs, _ = drawn_runs([np.where(is_rare & (n > 1), 0, 1) for n in range(12)], pool, withheld=0)

    def seen_twice():
        found = quantified(runs).consensus
        is_twice = (found.feature_id > 0).sum(axis=1) == 2
        return np.sum(is_twice & found.has_peptide), np.sum(is_twice & ~found.has_peptide)

    identified, unidentified = seen_twice()
    assert identified > 25
    assert unidentified > 60
    monkeypatch.setattr(linking, "MIN_SEEN_SHARE", 0.25)
    assert seen_twice() == (identified, 0)


def test_the_chance_of_one_sided_values_holds_for_very_many_samples():
    logs, is_ours = np.zeros((4, 1400)), np.arange(1400) < 700
    logs[:2, 700:], logs[0, 1:], logs[2, 1:-1] = np.nan, np.nan, np.nan
    rows = Rows(logs, np.ones(logs.shape, bool), *np.ones((4, 4)))
    chance = chance_of_mishaps(rows, [is_ours, ~is_ours])
    assert chance[0] == pytest.approx(1)
    assert chance[1] < 1e-300


def test_the_runs_names_change_no_consensus_feature():
    """Each rare ion is in two runs that are 22 apart in the sheet."""
    pool, ion = IonPool.random(600, identified=150, duration=30, seed=1), np.arange(600)
    scales = [np.where((ion >= 500) & (ion % 22 != n % 22), 0, 1) for n in range(44)]
    runs, _ = drawn_runs(scales, pool)
    names = np.random.default_rng(0).permutation([run.name for run in runs]).tolist()
    renamed = [replace(run, name=name) for run, name in zip(runs, names, strict=True)]
    one, other = (quantified(each).consensus for each in (runs, renamed))
    np.testing.assert_equal(one.feature_id, other.feature_id)
    assert one.features.drop(columns="reference").equals(other.features.drop(columns="reference"))
    assert np.sum(((one.feature_id > 0).sum(axis=1) == 2) & ~one.has_peptide) > 85
