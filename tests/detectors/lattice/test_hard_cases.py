"""The cases that Zohora et al. found hard for DeepIso and PointIso, on simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_truth.maps import match_to_truth, orbitrap_map
from made_maps import COPIES, RT, SIGMA, copies
from support import read_map, scan

from isoflow.detectors.lattice.decoys import decoy_q_values
from isoflow.detectors.run import detect_in_map
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.mzml import write_mzml
from isoflow.simulate.render import NO_ION, render_map

ORBITRAP = Instrument()
TOF = Instrument(30_000, 0, jitter_ppm=2, faint_jitter_ppm=10, counting_noise=0.4, noise_density=2)


@pytest.fixture
def check(lattice):
    def check(ions, instrument=ORBITRAP, min_recall=0.95):
        """Assert one feature for nearly every ion, and hardly any other. Gives those features."""
        mz_range = (ions.mz.min() - 10, ions.mz.max() + 10)
        truth = render_map(ions, instrument, RT, mz_range, np.random.default_rng(1))
        features = match_to_truth(truth, detect_in_map(truth.peaks, lattice))
        right = (
            features[features.ion != NO_ION]
            .sort_values("intensity")
            .drop_duplicates("ion", keep="last")
        )
        assert len(right) >= min_recall * len(ions)
        others = features.drop(right.index).query("probability >= 0.9")
        assert (others.ion == NO_ION).sum() <= 0.1 * len(ions)
        assert (others.ion != NO_ION).sum() <= 0.15 * len(ions)  # pieces of an ion found already
        return right.assign(area_ratio=right.intensity / truth.ion_area[right.ion])

    return check


@pytest.mark.parametrize("charge", range(1, 10))
def test_every_charge(check, charge):
    check(copies(charge), min_recall=0.95 if charge < 7 else 0.85)


@pytest.mark.parametrize("instrument", [ORBITRAP, TOF], ids=["orbitrap", "tof"])
@pytest.mark.parametrize("scans", [3, 12, 60])
def test_narrow_and_wide_peaks(check, instrument, scans):
    found = check(copies(sigma=scans / 4 / 60), instrument)
    assert found.area_ratio.median() == pytest.approx(1, abs=0.1)


def test_adjacent_features_are_split_at_their_valley(check):
    found = check(copies(apex=1.3) + copies(apex=1.3 + 5 * SIGMA, height=120))
    earlier, later = found[found.ion < COPIES], found[found.ion >= COPIES]
    assert earlier.rt_end.median() == pytest.approx(later.rt_start.median(), abs=0.02)
    assert found.area_ratio.median() == pytest.approx(1, abs=0.05)


def test_a_monoisotope_hidden_under_another_features_isotope(check):
    found = check(copies() + copies(shift=2.0056, apex=1.5 + SIGMA), min_recall=0.9)
    assert found.area_ratio.median() == pytest.approx(1, abs=0.15)


def test_broken_traces_are_bridged(check):
    found = check(copies(height=8), replace(ORBITRAP, dropout=0.25))
    assert found.area_ratio.median() == pytest.approx(1, abs=0.15)


def test_a_long_tail_belongs_to_its_feature(check):
    found = check(replace(copies(height=1000, apex=1.0), tail=np.full(COPIES, 0.15)))
    assert found.rt_end.median() > 1.0 + 18 * SIGMA


def test_side_lobes_are_not_features(check):
    check(copies(height=5000), replace(ORBITRAP, side_lobes=0.03))


def test_charge_2_beside_charge_4(check):
    doubly = copies(2)
    quadruply = replace(copies(4, apex=1.5 + 7 * SIGMA), mass=2 * doubly.mass)
    check(doubly + replace(quadruply, atoms=2 * doubly.atoms))


def test_a_labelling_impurity_is_not_the_monoisotope(check):
    check(replace(copies(3, height=1000), impurity=np.full(COPIES, 0.08)))


def test_a_monoisotope_under_the_noise(check):
    check(copies(6, height=6, first_mz=900), min_recall=0.6)


def test_profile_data_gives_the_features_of_its_centroids(lattice, tmp_path):
    ions = copies().select(np.arange(3))
    truth = render_map(ions, ORBITRAP, RT[60:120], (495, 530), np.random.default_rng(1))
    peaks, grid = truth.peaks, np.arange(495, 530, 0.002)
    spectra = []
    for rt, start, stop in zip(peaks.rt, peaks.offsets, peaks.offsets[1:], strict=False):
        shapes = np.exp(-0.5 * ((grid[:, None] - peaks.mz[start:stop]) / 0.004) ** 2)
        spectra.append(
            scan(rt, grid, (shapes @ peaks.intensity[start:stop]).round(), is_centroided=False)
        )
    write_mzml(spectra, tmp_path / "profile.mzML")
    features = detect_in_map(read_map(tmp_path / "profile.mzML"), lattice).to_pandas()
    best = features.nlargest(3, "score").sort_values("mz")
    assert best.mz.tolist() == pytest.approx(ions.mz, rel=2e-6)
    assert best.intensity.tolist() == pytest.approx(truth.ion_area, rel=0.1)


@pytest.fixture(scope="module")
def matched(lattice):
    truths = [orbitrap_map(np.random.default_rng([5, 500, number])) for number in range(12)]
    tables = [match_to_truth(truth, detect_in_map(truth.peaks, lattice)) for truth in truths]
    return pd.concat(
        table.assign(area=truth.ion_area[table.ion], piece=number)
        for number, (table, truth) in enumerate(zip(tables, truths, strict=True))
    )


def test_probability_is_calibrated(matched):
    for _, rows in matched.groupby(pd.cut(matched.probability, [0, 0.6, 0.9, 1]), observed=True):
        assert (rows.ion != NO_ION).mean() == pytest.approx(rows.probability.mean(), abs=0.15)


def test_a_q_value_is_never_lower_than_its_evidence_allows():
    sure, doubtful, no_decoys = np.ones(200), np.full(200, 0.9), np.empty(0)
    assert decoy_q_values(sure, no_decoys, 0.5) == pytest.approx(np.full(200, 0.0105))
    assert decoy_q_values(doubtful, no_decoys, 1) == pytest.approx(np.full(200, 0.1055))


def test_q_values_bound_the_share_of_chance_features(matched):
    assert matched[matched.q <= 0.01].is_chance.mean() <= 0.01
    assert (
        matched[matched.piece == 0]
        .sort_values(["probability", "q"], ascending=[False, True])
        .q.is_monotonic_increasing
    )


def test_intensity_is_proportional_to_the_true_area(matched):
    right = matched[matched.ion != NO_ION].groupby(["piece", "ion"])[["area", "intensity"]].max()
    true, measured = np.log(right.area), np.log(right.intensity)
    assert true.corr(measured) >= 0.98
    assert np.polyfit(true, measured, 1)[0] == pytest.approx(1, abs=0.03)
