import numpy as np
import pytest
from made_maps import detect_by_tiles
from support import REAL_DATA, needs_real_data, read_map, scan

from isoflow.detectors.run import detect_in_map
from isoflow.simulate.maps import random_map
from isoflow.spectra.features import FEATURES
from isoflow.spectra.maps.peakmap import PeakMap


@pytest.fixture(scope="module")
def whole(crowded_map, lattice):
    return detect_in_map(crowded_map.peaks, lattice, threads=2)


@pytest.mark.parametrize("count", [1, 3, 40])
def test_tiling_and_threads_do_not_change_the_features(crowded_map, lattice, whole, count):
    assert len(whole) > 100
    assert detect_by_tiles(crowded_map.peaks, lattice, count).equals(whole, check_metadata=True)


def test_grouping_in_strips_hardly_changes_the_features(crowded_map, lattice, whole, monkeypatch):
    def coordinates(features):
        table = features.to_pandas()
        return set(zip(table.mz.round(3), table.charge, table.rt_apex, strict=True))

    strip_peaks = len(crowded_map.peaks.mz) // 4
    monkeypatch.setattr("isoflow.detectors.lattice.GROUPING_STRIP_PEAKS", strip_peaks)
    in_strips = detect_in_map(crowded_map.peaks, lattice, threads=2)
    assert len(coordinates(whole) ^ coordinates(in_strips)) <= 0.005 * len(whole)


@pytest.mark.slow
@needs_real_data
@pytest.mark.parametrize("name", ["hek_2", "ltqft_1", "qc_1"])
def test_tiling_does_not_change_the_features_of_real_runs(lattice, name):
    peaks = read_map(REAL_DATA / "runs" / f"{name}.mzML.gz")
    assert detect_by_tiles(peaks, lattice, 25).equals(detect_in_map(peaks, lattice))


@pytest.mark.parametrize("seed", range(6))
def test_a_feature_is_consistent_with_its_isotopes(lattice, seed):
    table = detect_in_map(random_map(np.random.default_rng([7, seed])).peaks, lattice)
    assert table["feature_id"].to_pylist() == list(range(1, len(table) + 1))
    for row in table.to_pylist():
        assert row["rt_start"] <= row["rt_apex"] <= row["rt_end"]
        assert row["rt_start"] == min(row["isotope_rt_start"])
        assert row["rt_end"] == max(row["isotope_rt_end"])
        assert row["n_isotopes"] == len(row["isotope_mz"]) >= 2
        assert 0.99 <= row["intensity"] / sum(row["isotope_intensity"]) <= 5.01
        steps = (np.array(row["isotope_mz"]) - row["mz"]) * row["charge"] / 1.003
        assert abs(steps - steps.round()).max() < 0.45
        assert np.all(np.diff(steps.round()) >= 1)


@pytest.mark.parametrize("scans", [1, 5])
def test_a_map_without_features_gives_an_empty_table(lattice, scans):
    table = detect_in_map(PeakMap.from_spectra([scan(rt) for rt in range(scans)]), lattice)
    assert (len(table), table.schema) == (0, FEATURES.schema)
