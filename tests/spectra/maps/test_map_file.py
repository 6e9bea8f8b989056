"""Runs that pass through scratch files give what they give in memory."""

import tracemalloc
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import scan

from isoflow import IsoflowError, detect_features
from isoflow.core.threads import Workers
from isoflow.spectra import map_building
from isoflow.spectra.map_building import build_map, searchable_maps
from isoflow.spectra.maps import blocks, map_file
from isoflow.spectra.maps.map_file import read_maps, write_maps
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.run_statistics import run_statistics
from isoflow.spectra.maps.sorted_map import RecordsInFiles, sort_map


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(map_building, "READING_BYTES", 20_000)
    monkeypatch.setattr(map_building, "MAP_BYTES_PER_THREAD", 2000)
    monkeypatch.setattr(blocks, "BLOCK_PEAKS", 3000)
    monkeypatch.setattr(map_file, "GROUP_PEAKS", 200)


def random_scans(count, peaks=300, has_mobility=False, **fields):
    rng = np.random.default_rng(count)
    for number in range(count):
        mz, intensity = np.sort(rng.uniform(400, 430, peaks)), rng.uniform(1, 9, peaks).astype("f4")
        mobility = rng.random((peaks, 2), "f4") if has_mobility else None
        yield scan(number / 10, mz, intensity, mobility=mobility, **fields)


def assert_same(one, other):
    np.testing.assert_equal(asdict(one), asdict(other))


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize("has_mobility", [False, True])
def test_any_strip_of_any_voltage_is_that_of_the_map(has_mobility, tmp_path):
    maps = [list(random_scans(n, has_mobility=has_mobility, faims_cv=-n)) for n in (45, 60)]
    write_maps(maps, tmp_path / "map", threads=2, warnings=["Mind."])
    stored, warnings = read_maps(tmp_path / "map")
    assert warnings == ["Mind."]
    with Workers(2) as workers:
        for room, (n, scans) in product((0, 10**6), enumerate(maps)):
            stored.append(sort_map(scans, workers, room, tmp_path / str(n)))
    for run, whole in zip(stored, map(PeakMap.from_spectra, 3 * maps), strict=True):
        assert_same(run.statistics, run_statistics(whole))
        assert run.peaks.quantiles.tolist() == whole.quantiles.tolist()
        for bounds in ((0, np.inf), (410.3, 410.9), (np.sort(whole.mz)[[7, 900]]), (500, 600)):
            assert_same(run.peaks.strip(*bounds), whole.strip(*bounds))


@pytest.mark.usefixtures("little_memory")
def test_scans_that_are_stitched_or_bridged_pass_through_too(crowded_map, tmp_path):
    scans = crowded_map.peaks.scans()
    scans[20] = replace(scans[20], intensity=scans[20].intensity / 1000)
    middle = float(np.median(crowded_map.peaks.mz))
    halves = [
        replace(own, rt=own.rt + low / 1e9, windows=((low, high),))
        for own in scans
        for low, high in ((1, middle), (middle, 9000))
    ]
    (run,) = searchable_maps(Path("run"), halves, tmp_path, 1)
    assert isinstance(run.peaks.store, RecordsInFiles)
    assert_same(run.peaks.strip(0, np.inf), build_map(Path("run"), halves))


def test_a_long_run_gives_the_same_features_and_leaves_no_files(small_run, tmp_path, request):
    in_memory = detect_features(small_run)
    request.getfixturevalue("little_memory")
    request.getfixturevalue("monkeypatch").setattr("tempfile.tempdir", str(tmp_path))
    assert detect_features(small_run).equals(in_memory, check_metadata=True)
    assert not list(tmp_path.iterdir())


def test_memory_does_not_follow_the_length_of_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(map_building, "READING_BYTES", 0)
    monkeypatch.setattr(map_building, "MAP_BYTES_PER_THREAD", 0)
    monkeypatch.setattr(blocks, "BLOCK_PEAKS", 100_000)
    searchable_maps(Path("run"), random_scans(9), tmp_path, 1)  # loads the compiled loops
    tracemalloc.start()
    (run,) = searchable_maps(Path("run"), random_scans(500, peaks=10_000), tmp_path, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * run.peaks.n_peaks / 3


@pytest.mark.usefixtures("little_memory")
def test_a_full_scratch_disk_names_the_way_out(small_run, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: Path("/dev/full").open("wb"))  # noqa: SIM115
    with pytest.raises(IsoflowError, match=r"No space left.*Point TMPDIR to a place with room"):
        detect_features(small_run)


def test_a_damaged_map_is_refused(tmp_path):
    write_maps([list(random_scans(30))], path := tmp_path / "map")
    content = bytearray(path.read_bytes())
    content[50_000] ^= 1
    path.write_bytes(content)
    with pytest.raises(IsoflowError, match="map: it is not a whole Parquet file"):
        read_maps(path)[0][0].peaks.strip(0, np.inf)
