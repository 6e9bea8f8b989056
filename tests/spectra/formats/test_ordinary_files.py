"""Traits of ordinary files that trip other tools."""

import gzip
import re
from codecs import BOM_UTF8
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pytest
from spectra.writers import WRITERS, edit, inline, term
from support import read_map, scan

from isoflow import detect_features, read_features, write_features
from isoflow.core.errors import FileError
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.reader import read_spectra

RUN = [scan(1.0), scan(1.1, level=2, precursor_mz=445.25, precursor_charge=2), scan(1.5)]


@pytest.fixture
def run(tmp_path):
    write_mzml(RUN, tmp_path / "run.mzML")
    return tmp_path / "run.mzML"


@pytest.mark.parametrize("name", WRITERS)
def test_unsorted_peaks_and_scans_are_sorted(tmp_path, name):
    WRITERS[name]([scan(2.0, [500, 300, 400], [5, 3, 4]), scan(1.0)], tmp_path / name)
    peaks = read_map(tmp_path / name)
    assert peaks.rt.tolist() == [1, 2]
    assert peaks.mz.tolist() == [400, 500, 300, 400, 500]
    assert peaks.intensity.tolist() == [10, 20, 3, 4, 5]


@pytest.mark.parametrize("is_declared", [True, False])
def test_centroids_among_zeros_are_not_taken_for_profile_data(tmp_path, is_declared):
    mz, intensity = 400 + np.arange(140) / 100, np.zeros(140)
    intensity[3::7] = np.arange(20) + 100
    write_mzml([scan(1.0, mz, intensity, is_centroided=is_declared)], tmp_path / "run.mzML")
    peaks = read_map(tmp_path / "run.mzML")
    assert np.array_equal(peaks.mz, mz[3::7])
    assert np.array_equal(peaks.intensity, intensity[3::7])


def test_what_is_not_a_spectrum_with_peaks_is_passed_over(run):
    def array(kind):
        return f"<binaryDataArray>{term(kind)}{inline(bytes(24), 1000523)}</binaryDataArray>"

    others = (
        '<spectrum id="empty" defaultArrayLength="0"/>'
        f'<spectrum id="no arrays" defaultArrayLength="5">{term(1000511, 1)}</spectrum>'
        f'<spectrum id="UV" defaultArrayLength="3">{term(1000804)}{array(1000617)}</spectrum>'
    )
    chromatogram = f'<chromatogram id="TIC">{array(1000595)}{array(1000515)}</chromatogram>'
    edit(run, "</binaryDataArrayList>", f"{array(1000786)}</binaryDataArrayList>")
    edit(run, '<spectrum index="2"', f'{others}<spectrum index="2"')
    edit(run, "</run>", f"<chromatogramList>{chromatogram}</chromatogramList></run>")
    assert [(s.position, s.mz.tolist()) for s in read_spectra(run, {1})] == [
        (0, [400, 500]),
        (5, [400, 500]),
    ]


def test_ids_without_scan_numbers_are_kept_with_their_positions(run):
    ids = ["spectrum=1011", "sample=1 period=1 cycle=7 experiment=2", "a <b> & c"]
    write_mzml([replace(s, native_id=name) for s, name in zip(RUN, ids, strict=True)], run)
    assert [(s.position, s.native_id) for s in read_spectra(run, {1, 2})] == list(enumerate(ids))
    assert [s.position for s in read_spectra(run, {1})] == [0, 2]


def test_a_stale_index_and_missing_attributes_do_no_harm(run, caplog):
    optional = r' (?:cvRef|unitCvRef|unitName|encodedLength|index|count)="[^"]*"| value=""'
    run.write_text(re.sub(optional, "", run.read_text()))
    edit(run, '<offset idRef="rt=1.0">', '<offset idRef="gone">9</offset><offset idRef="x">7')
    assert [s.rt for s in read_spectra(run, {1, 2})] == [1, 1.1, 1.5]
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "attribute"), [("run.mzML", "spectrumList count"), ("run.mzXML", "scanCount")]
)
def test_a_slice_with_a_stale_count_is_read_with_a_warning(tmp_path, caplog, name, attribute):
    WRITERS[name](RUN, tmp_path / name)
    edit(tmp_path / name, f'{attribute}="3"', f'{attribute}="900"')
    assert read_map(tmp_path / name).rt.tolist() == [1, 1.5]
    assert "holds 3 spectra where it states 900" in caplog.text


def test_a_precursor_and_charge_of_zero_are_unknown(run):
    edit(run, 'ion m/z" value="445.25"', 'ion m/z" value="0"')
    edit(run, 'state" value="2"', 'state" value="0"')
    (spectrum,) = read_spectra(run, {2})
    assert (spectrum.precursor_mz, spectrum.precursor_charge) == (445.25, 0)


def test_mzxml_takes_the_isolation_target_from_the_filter_line(tmp_path):
    path = tmp_path / "run.mzXML"
    WRITERS[path.name](RUN[1:2], path)
    edit(path, "<scan ", '<scan filterLine="ITMS + c NSI cv=-45.00 d Full ms2 445.25@cid35.00" ')
    edit(path, "<peaks", '<precursorMz windowWideness="3">0</precursorMz><peaks')
    (s,) = read_spectra(path, {2})
    assert (s.precursor_mz, s.isolation_low, s.isolation_high) == (445.25, 443.75, 446.75)
    assert (s.is_ion_trap, s.faims_cv) == (True, -45)


def test_an_ion_trap_is_known_by_its_configuration(run, caplog):
    analyzer = f"<analyzer>{term(1000083, name='radial ejection linear ion trap')}</analyzer>"
    trap = f'<instrumentConfiguration id="trap">{analyzer}</instrumentConfiguration>'
    edit(run, "</instrumentConfigurationList>", f"{trap}</instrumentConfigurationList>")
    edit(run, 'ConfigurationRef="simulated"', 'ConfigurationRef="trap"')
    text = run.read_text().replace("<scan>", '<scan instrumentConfigurationRef="simulated">', 1)
    run.write_text(text)
    assert [s.is_ion_trap for s in read_spectra(run, {1, 2})] == [False, True, True]
    assert read_map(run).rt.tolist() == [1]
    assert "left out 1 ion-trap MS1 scans" in caplog.text


def test_negative_scans_among_positive_ones_are_left_out(run, caplog):
    write_mzml([scan(1.0), scan(1.1, is_negative=True), scan(1.2)], run)
    assert read_map(run).rt.tolist() == [1, 1.2]
    assert "left out 1 negative-mode MS1 scans" in caplog.text


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_names_may_have_dots_spaces_any_case_and_gz(tmp_path, name, case):
    path = tmp_path / f"My run 1.5 µg{case(PurePath(name).suffix + '.gz')}"
    WRITERS[name]([scan(1.0)], path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert (run_name(path), read_map(path).rt.tolist()) == ("My run 1.5 µg", [1])


def test_only_known_suffixes_are_stripped():
    assert run_name(PurePath("sample.2024.01")) == "sample.2024.01"


@pytest.mark.parametrize("name", ["run.mzML", "run.mzXML", "run.ms1"])
def test_files_saved_on_windows(tmp_path, name):
    WRITERS[name]([scan(1.0), scan(2.0)], path := tmp_path / name)
    path.write_bytes(BOM_UTF8 + path.read_bytes().replace(b"\n", b"\r\n"))
    assert read_map(path).rt.tolist() == [1, 2]


def test_utf16_xml(run):
    run.write_text(run.read_text().replace("utf-8", "utf-16"), "utf-16")
    assert read_map(run).rt.tolist() == [1, 1.5]


def test_a_run_without_features_or_msms_finishes(run):
    write_mzml([scan(1.0), scan(1.5)], run)
    write_features(detect_features(run), run.with_suffix(".tsv"))
    assert len(read_features(run.with_suffix(".tsv"))) == 0


@pytest.mark.parametrize("name", ["notes.txt", "folder"])
def test_what_is_no_run_is_not_handed_to_msconvert(tmp_path, name):
    (tmp_path / "folder").mkdir()
    (tmp_path / "notes.txt").write_text("mz\tcharge\n")
    with pytest.raises(FileError, match="not a run in a format that isoflow knows"):
        read_map(tmp_path / name)
