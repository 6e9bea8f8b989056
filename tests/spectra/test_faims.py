from dataclasses import replace
from pathlib import Path

import pyopenms
import pytest
from support import read_map, scan

from isoflow import detect_features, read_features, write_features
from isoflow.cli import main
from isoflow.core.errors import FileError
from isoflow.core.files import work_file
from isoflow.identify.precursors.matching import NO_MS1, match_psms
from isoflow.identify.psms.hits import Hit, psm_table
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.features import FEATURES
from isoflow.spectra.map_building import build_maps
from isoflow.spectra.msms import MSMS, build_msms
from isoflow.spectra.reader import read_spectra

VOLTAGES = (-65.0, -45.0)


@pytest.fixture(scope="module")
def folder(small_series, tmp_path_factory):
    """Two runs as the two voltages of one, and each by itself."""
    folder, spectra = tmp_path_factory.mktemp("faims"), []
    for number, voltage in enumerate(VOLTAGES):
        own = read_spectra(small_series / f"s{number + 1}_r1.mzML", {1, 2})
        own = [replace(s, rt=s.rt + number / 1000) for s in own]
        write_mzml(own, folder / f"{voltage}.mzML")
        spectra += [replace(s, faims_cv=voltage) for s in own]
    write_mzml(sorted(spectra, key=lambda s: s.rt), folder / "both.mzML")
    return folder


@pytest.fixture(scope="module")
def features(folder):
    return detect_features(folder / "both.mzML")


def test_each_voltage_has_the_features_that_it_has_alone(folder, features):
    alone = [detect_features(folder / f"{voltage}.mzML") for voltage in VOLTAGES]
    for voltage, table in zip(VOLTAGES, alone, strict=True):
        own = features.filter([cv == voltage for cv in features["faims_cv"].to_pylist()])
        assert len(own) > 50
        assert own.drop_columns(["feature_id", "faims_cv"]).equals(table.drop_columns("feature_id"))
    assert features["feature_id"].to_pylist() == list(range(1, len(features) + 1))
    assert features.equals(features.sort_by("mz"))
    both, first, second = map(FEATURES.metadata, [features, *alone])
    assert both.faims_cvs == tuple(sorted(VOLTAGES))
    assert both.scans == first.scans + second.scans
    assert (both.rt_first, both.rt_last) == (first.rt_first, second.rt_last)


def test_msms_at_a_voltage_without_ms1_is_named(folder, features, tmp_path, caplog):
    spectra = list(read_spectra(folder / "both.mzML", {1, 2}))
    stray = replace(next(s for s in spectra if s.level == 2), native_id="stray", faims_cv=-80.0)
    build_maps(tmp_path, [*spectra, stray])
    assert "1 MS/MS spectra are at FAIMS voltage -80 V, which has no MS1 scans" in caplog.text
    psms = psm_table([Hit("stray", stray.rt, stray.precursor_mz, 2, "X")])
    assert match_psms(psms, features, build_msms([stray]))["reason"].to_pylist() == [NO_MS1]


def test_the_pipelines_steps_give_the_same_table(folder, features, tmp_path, monkeypatch):
    def step(*arguments):
        assert main(["step", *map(str, arguments)]) == 0

    monkeypatch.chdir(tmp_path)
    step("convert", "k", folder / "both.mzML")
    step("tile", "k", "--peaks=9000")
    tiles = sorted(Path().glob("*.tile.parquet"))
    assert len(tiles) > len(VOLTAGES)
    for tile in tiles:
        step("isodetecting", tile, "-o", f"{tile}.detections", "--device=cpu")
    step("isogrouping", "k", *sorted(Path().glob("*.detections"), reverse=True), "--device=cpu")
    stored = read_features(work_file("k", "features"))
    assert (stored.to_pylist(), FEATURES.metadata(stored)) == (
        features.to_pylist(),
        FEATURES.metadata(features),
    )
    assert set(MSMS.read(work_file("k", "msms"))["faims_cv"].to_pylist()) == set(VOLTAGES)


@pytest.mark.parametrize("suffix", [".tsv", ".parquet"])
@pytest.mark.parametrize("rows", [None, 0])
def test_voltages_come_back_from_a_table(features, tmp_path, suffix, rows):
    write_features(features[:rows], tmp_path / f"f{suffix}")
    assert read_features(tmp_path / f"f{suffix}").equals(features[:rows])


def test_openms_finds_the_voltages_in_featurexml(features, tmp_path):
    write_features(features, tmp_path / "f.featureXML")
    loaded = pyopenms.FeatureMap()
    pyopenms.FeatureXMLFile().load(str(tmp_path / "f.featureXML"), loaded)
    assert [f.getMetaValue("FAIMS_CV") for f in loaded] == features["faims_cv"].to_pylist()


def test_scans_without_a_voltage_make_a_map_of_their_own(folder, tmp_path):
    spectra = read_spectra(folder / "both.mzML", {1})
    mixed = [replace(s, faims_cv=None if s.faims_cv == -45 else 0.0) for s in spectra]
    write_mzml(mixed, tmp_path / "run.mzML")
    write_features(features := detect_features(tmp_path / "run.mzML"), tmp_path / "f.tsv")
    assert set(features["faims_cv"].to_pylist()) == {0, None}
    assert read_features(tmp_path / "f.tsv").equals(features)


def test_a_task_for_one_map_refuses_several(folder):
    with pytest.raises(FileError, match="several FAIMS voltages"):
        read_map(folder / "both.mzML")


def test_a_sweep_of_voltages_is_refused(tmp_path):
    write_mzml([scan(step, faims_cv=-step) for step in range(40)], tmp_path / "run.mzML")
    with pytest.raises(FileError, match="sweeps 40 FAIMS voltages"):
        detect_features(tmp_path / "run.mzML")
