from dataclasses import replace

import numpy as np
import pytest
from known_truth.features import IonPool
from studies import POOL, drawn_runs, quantified

from isoflow.identify.psms.tables import MATCHES
from isoflow.quantify.alignment.alignments import ALONE, align_runs
from isoflow.quantify.alignment.coordinates import Coordinates, Window, neighbours
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.fitting.curves import fit_curve
from isoflow.quantify.linking.consensus import IDENTIFIED
from isoflow.spectra.features import FEATURES


def test_neighbours_are_those_that_a_full_comparison_finds():
    rng = np.random.default_rng(0)
    one, other = (
        Coordinates(
            500 + rng.random(n) / 20,
            rng.integers(2, 4, n),
            rng.integers(0, 2, n),
            rng.normal(0, 1, n),
            np.full(n, np.nan),
        )
        for n in (300, 400)
    )
    is_near = (abs(one.mz[:, None] / other.mz - 1) < 5e-6) & (abs(one.rt[:, None] - other.rt) < 0.3)
    is_near &= (one.charge[:, None] == other.charge) & (one.faims_cv[:, None] == other.faims_cv)
    pairs = neighbours(one, other, Window(5, 0.3))
    assert sorted(zip(pairs.wanted, pairs.found, strict=True)) == list(
        map(tuple, np.argwhere(is_near))
    )


def test_a_curve_ignores_a_third_of_wild_points():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 60, 900)
    y = np.where(
        rng.random(900) < 1 / 3, rng.uniform(-30, 30, 900), np.sin(x / 8) + rng.normal(0, 0.05, 900)
    )
    assert abs(fit_curve(x, y)(x) - np.sin(x / 8)).max() < 0.1


@pytest.mark.parametrize(("withheld", "method"), [(0.4, "identifications"), (1, "features")])
def test_warped_times_are_brought_together(withheld, method):
    runs, injections = drawn_runs([1, 1], warp=1.5, withheld=withheld)
    alignments = align_runs(runs)
    assert {a.method for a in alignments} == {"reference", method}
    times = [injection.warped(np.linspace(3, 27, 50), 30) for injection in injections]
    assert np.ptp(times[0] - times[1]) > 0.5
    assert abs(alignments[0].time(times[0]) - alignments[1].time(times[1])).max() < 0.03


def test_runs_with_nothing_in_common_pass_through():
    others, _ = drawn_runs([1, 1], IonPool.random(3000, 60, 30, seed=2), first=1, seed=9)
    empty = RunFeatures.of("r3", FEATURES.schema.empty_table(), MATCHES.schema.empty_table())
    found = quantified([*drawn_runs([1])[0], *others, empty])
    runs = found.runs.to_pandas()
    assert (runs["alignment"] == ALONE).tolist() == [True, False, False, True]
    assert (runs["transferred"] > 0).tolist() == [False, True, True, False]
    assert runs["loading"].isna().tolist() == [True, False, False, True]


def test_one_run_keeps_its_intensities():
    (run,), _ = drawn_runs([1])
    peptides = quantified([run]).peptides
    expected = dict(
        zip(run.identified["peptide"], run.intensity[run.identified["row"]], strict=True)
    )
    assert dict(zip(peptides.names, peptides.by_sample[:, 0], strict=True)) == pytest.approx(
        expected
    )


def test_matches_between_runs_fill_the_gaps_and_can_be_switched_off():
    runs, _ = drawn_runs([100, 100, 100], withheld=0.3)
    found, plain = quantified(runs), quantified(runs, mbr_fdr=0)
    assert np.isnan(found.peptides.by_measurement).mean() < 0.01
    is_identified = found.peptides.evidence == IDENTIFIED
    assert np.array_equal(~np.isnan(plain.peptides.by_measurement), is_identified)
    assert is_identified.mean() == pytest.approx(0.7, abs=0.05)
    # What was withheld must not come back as a changing unidentified ion.
    unidentified = plain.consensus.select(~plain.consensus.has_peptide)
    assert np.mean(np.isnan(unidentified.abundance).any(axis=1)) < 0.03


@pytest.mark.parametrize("rate", [0.01, 0.05])
def test_the_mbr_fdr_holds_in_a_crowd(rate):
    pool = IonPool.random(120_000, identified=6000, duration=30, seed=3)
    is_absent = (np.arange(120_000) < 6000) & (np.arange(120_000) % 2 == 0)
    runs, _ = drawn_runs([100, 100 * ~is_absent], pool, warp=0.1, withheld=0.7)
    found = quantified(runs, mbr_fdr=rate)
    transfers = found.consensus.precursors().query("run == 'r1' and evidence == 'transferred'")
    false = transfers["peptide"].isin(pool.ions["peptide"][is_absent]).mean()
    assert len(transfers) > 200
    assert false <= 1.5 * rate


def test_a_blank_gets_next_to_no_matches():
    runs, _ = drawn_runs([1, 1, POOL.ions["peptide"].to_numpy() == ""])
    assert quantified(runs).runs["transferred"][2].as_py() <= 1


def test_voltages_are_linked_apart_and_summed():
    runs, _ = drawn_runs([100, 100], withheld=0)
    single = quantified(runs, normalise=False).peptides.by_measurement

    def doubled(run):
        twice = {k: np.concatenate([v, v]) for k, v in vars(run).items() if type(v) is np.ndarray}
        coordinates = Coordinates._make(np.tile(column, 2) for column in run.coordinates)
        known = run.identified.loc[run.identified.index.repeat(2)]
        known = known.assign(row=known["row"] + np.tile([0, len(run)], len(run.identified)))
        coordinates = coordinates._replace(faims_cv=np.repeat([-45.0, -65.0], len(run)))
        return replace(run, **twice, coordinates=coordinates, identified=known)

    both = quantified(list(map(doubled, runs)), normalise=False).peptides.by_measurement
    np.testing.assert_allclose(both, 2 * single, rtol=1e-5)


def test_the_order_of_the_sheet_changes_nothing():
    runs, _ = drawn_runs([1, 2, 3])
    forward, backward = quantified(runs).consensus, quantified(runs[::-1]).consensus
    np.testing.assert_array_equal(forward.feature_id, backward.feature_id[:, ::-1])


def test_mobility_is_aligned_and_bars_a_match_to_another_ion():
    rng = np.random.default_rng(0)
    (run,), _ = drawn_runs([100], withheld=0)
    inv_k0, is_moved = rng.uniform(0.7, 1.3, len(run)), np.arange(len(run)) % 10 == 0
    measured = 1.02 * inv_k0 + 0.03 + 0.08 * is_moved + rng.normal(0, 0.003, len(run))
    donor = replace(run, coordinates=run.coordinates._replace(inv_k0=inv_k0))
    other = replace(
        run,
        name="r1",
        coordinates=run.coordinates._replace(inv_k0=measured),
        identified=run.identified[:0],
    )
    transfers = quantified([donor, other]).consensus.precursors().query("run == 'r1'")
    rows = run.identified["row"]
    assert set(transfers["feature_id"]) == set(run.feature_id[rows[~is_moved[rows]]])
