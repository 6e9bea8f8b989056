import gzip
import inspect
import pickle
import struct
import zlib

import numpy as np
import pytest
from support import REAL_DATA, needs_real_data

from isoflow import detect_features
from isoflow.core.errors import FileError, MissingExtraError
from isoflow.spectra.formats import thermo
from isoflow.spectra.formats.mzml.reader import read_mzml
from isoflow.spectra.formats.thermo import is_available, is_thermo, read_thermo
from isoflow.spectra.formats.thermo.scans import MisreadError, read_scans
from isoflow.spectra.run_warnings import collected_warnings

YEAST, SMALL = REAL_DATA / "runs" / "yeast.raw", REAL_DATA / "formats" / "small.RAW"
needs_library = pytest.mark.skipif(not is_available(), reason="opentfraw is not installed")
MS2_FILTER = "ITMS + c NSI d Full ms2 501.0000@cid35.00 [100.0000-1000.0000]"
NO_PEAKS = {"mz": np.empty(0), "intensity": np.empty(0)}


class StandIn:
    """What isoflow uses of opentfraw.RawFile."""

    def __init__(self, scans):
        self.scans = dict(enumerate(scans, 1))
        self.first_scan, self.last_scan, self.num_scans = 1, len(scans), len(scans)

    def scan(self, number):
        return dict(self.scans[number])

    def scan_parameters(self, number):
        return self.scans[number]["trailer"]

    def profile(self, number):
        return self.scans[number]["profile"]


def run(ms1=None, ms2=None):
    """Three cycles of an MS1 and an MS/MS scan, with these changes to each."""
    ms1_scan = {
        "ms_level": 1,
        "polarity": "+",
        "analyzer": "FTMS",
        "filter_string": "FTMS + p NSI Full ms [100.0000-1000.0000]",
        "faims_cv": None,
        "low_mz": 100.0,
        "high_mz": 1000.0,
        "base_peak_mz": 500.5,
        "base_peak_intensity": 9.0,
        "mz": np.array([500.5, 501.0]),
        "intensity": np.array([9.0, 5.0]),
        "profile": (np.empty(0), np.empty(0)),
        "trailer": {"Master Scan Number:": 0},
    }
    msms_scan = ms1_scan | {"ms_level": 2, "analyzer": "ITMS", "filter_string": MS2_FILTER}
    msms_scan |= {"precursor_mz": 500.5, "charge": 2, "isolation_width": 2.0}
    cycle = [ms1_scan | (ms1 or {}), msms_scan | (ms2 or {})]
    return [{"retention_time": 1.0 + number} | scan for number, scan in enumerate(cycle * 3)]


def spectra_of(**changes):
    return list(read_scans(StandIn(run(**changes))))


def with_checksum(content):
    blank = content[:148] + bytes(4) + content[152:]
    return blank[:148] + struct.pack("<I", zlib.adler32(blank, 0)) + blank[152:]


@pytest.fixture
def raw_file(tmp_path, monkeypatch):
    """Writes a file, and a stand-in library that reads it and runs `fault` at scan 4."""

    def write(scans, version=66, fault="pass"):
        (tmp_path / "opentfraw.py").write_text(
            f"import os, pickle, time\n{inspect.getsource(StandIn)}\n"
            "class RawFile(StandIn):\n"
            "    def __init__(self, path):\n"
            "        super().__init__(pickle.loads(open(path, 'rb').read()[152:]))\n"
            "    def scan(self, number):\n"
            f"        if number == 4: {fault}\n"
            "        return super().scan(number)\n"
        )
        header = (thermo.MAGIC.ljust(36, b"\0") + struct.pack("<I", version)).ljust(152, b"\0")
        path = tmp_path / "a run.raw"
        path.write_bytes(with_checksum(header + pickle.dumps(scans)))
        return path

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(thermo, "is_available", lambda: True)
    return write


def refusal(path):
    """The error, which must come before the first spectrum."""
    with pytest.raises(FileError) as caught:
        next(read_thermo(path, {1}))
    assert str(caught.value).startswith(str(path))
    return str(caught.value)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_gives_the_spectra_of_the_wanted_levels(raw_file, pack):
    path = raw_file(run())
    assert is_thermo(path.read_bytes())
    path.write_bytes(pack(path.read_bytes()))
    first, *others = read_thermo(path, {2})
    assert [spectrum.position for spectrum in others] == [3, 5]
    assert first.native_id == "controllerType=0 controllerNumber=1 scan=2"
    assert (first.level, first.rt, first.precursor_mz, first.precursor_charge) == (2, 2, 500.5, 2)
    assert (first.isolation_low, first.isolation_high) == (500, 502)
    assert (first.is_centroided, first.is_ion_trap, first.is_negative) == (True, True, False)


def test_other_content_is_not_thermo():
    assert not any(map(is_thermo, [b"", b"\x01\xa1", b"<mzML>", b"Finnigan"]))


def test_a_missing_library_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(thermo, "find_spec", lambda name: None)
    with pytest.raises(MissingExtraError, match=r"opentfraw.*\[thermo\]"):
        next(read_thermo(tmp_path / "run.raw", {1}))


def test_the_profile_stands_in_for_missing_centroids():
    profile = (np.array([500.49, 500.5, 500.51]), np.array([4.0, 9.0, 4.0]))
    ms1_scan = spectra_of(ms1=NO_PEAKS | {"profile": profile})[0]
    assert not ms1_scan.is_centroided
    np.testing.assert_equal((ms1_scan.mz, ms1_scan.intensity), profile)


def test_empty_scans_are_passed_over():
    spectra = spectra_of(ms2=NO_PEAKS | {"base_peak_intensity": 0.0})
    assert [spectrum.position for spectrum in spectra] == [0, 2, 4]


@pytest.mark.parametrize(("stated", "voltage"), [(-45.000001, -45), (0.0, None), (None, None)])
def test_faims_voltage(stated, voltage):
    assert spectra_of(ms1={"faims_cv": stated})[0].faims_cv == voltage


def test_a_negative_run():
    scans = [
        scan | {"polarity": "-", "filter_string": scan["filter_string"].replace("+", "-")}
        for scan in run()
    ]
    assert [spectrum.is_negative for spectrum in read_scans(StandIn(scans))] == [True] * 6


def test_a_dia_window_needs_no_peak():
    window = {"filter_string": MS2_FILTER.replace(" d ", " ").replace("501.", "700.")}
    spectrum = spectra_of(ms2=window | {"precursor_mz": None, "isolation_width": 20.0})[1]
    assert (spectrum.precursor_mz, spectrum.isolation_low) == (700, 690)


@pytest.mark.parametrize(
    ("stated", "width", "taken"),
    [
        *((wrong, 2.0, 501.0) for wrong in (650.0, 503.6, 497.9, 0.5, np.nan)),
        (498.1, 2.0, 498.1),
        (505.0, 10.0, 505.0),
        (506.5, 10.0, 501.0),
    ],
)
def test_a_monoisotopic_mz_outside_the_window_gives_way_to_the_target(stated, width, taken):
    scans, strays = run(), []
    scans[3] |= {"precursor_mz": stated, "isolation_width": width}
    spectra = list(read_scans(StandIn(scans), note_stray=strays.append))[1::2]
    assert [spectrum.precursor_mz for spectrum in spectra] == [500.5, taken, 500.5]
    assert (spectra[1].precursor_charge, spectra[1].isolation_high) == (2, 501 + width / 2)
    assert strays == [4] * (taken != stated)


def run_with_strays(count):
    """Thirty cycles, of which the last `count` have a wrong monoisotopic m/z."""
    scans = [scan | {"retention_time": 1.0 + n} for n, scan in enumerate(run() * 10)]
    for scan in scans[::-2][:count]:
        scan["precursor_mz"] = 650.0
    return scans


def test_such_scans_are_counted_in_a_warning(raw_file):
    with collected_warnings() as warnings:
        assert len(list(read_thermo(raw_file(run_with_strays(3)), {2}))) == 30
    (warning,) = warnings
    assert warning.startswith("In 3 of its MS/MS scans (the first is scan 56) the monoisotopic")


def test_many_such_scans_are_a_misreading_unless_the_library_is_thermos(raw_file):
    scans = run_with_strays(4)
    assert "4 of 30 precursors lie outside their isolation windows" in refusal(raw_file(scans))
    assert list(read_scans(StandIn(scans), is_trusted=True))[-1].precursor_mz == 501


LOW_PROFILE = (np.array([500.32, 500.41, 500.5]), np.array([8.0, 9.0, 8.0]))


@pytest.mark.parametrize(
    ("ms1", "ms2", "message"),
    [
        ({}, {"retention_time": 0.5}, "scan 2 is at 0.5 min, after 1 min"),
        ({"retention_time": np.nan}, {}, "scan 1 is at nan min"),
        ({"retention_time": 3}, {"retention_time": 3}, "times do not rise"),
        ({}, {"ms_level": 0}, "scan 2 has MS level 0"),
        ({}, {"ms_level": 1}, "MS level 1 and polarity [+], against its filter"),
        ({}, {"polarity": "-"}, "polarity -, against its filter"),
        ({}, {"filter_string": None}, "against its filter ''"),
        ({"analyzer": None}, {}, "no known analyzer"),
        ({}, {"polarity": "-", "filter_string": MS2_FILTER.replace("+", "-")}, "both polarities"),
        ({"trailer": {"Master Scan Number:": 1}}, {}, "3 of 3 MS1 scans name a parent"),
        ({}, {"trailer": None}, "scan 2 lacks its trailer values"),
        ({}, {"precursor_mz": 0.5}, "precursor at m/z 0.5"),
        ({}, {"precursor_mz": 650.0}, "m/z 650, against its filter"),
        ({}, {"filter_string": "ITMS + c ms2"}, "scan 2 has a precursor at m/z 500.5, against"),
        ({}, {"charge": 999}, "charge 999"),
        ({}, {"isolation_width": np.nan}, "isolation width of nan"),
        ({}, {"precursor_mz": None, "filter_string": "ITMS + c ms2"}, "3 of 3 MS/MS scans lack"),
        ({}, {"precursor_mz": 500.75}, "3 of 3 precursors have no peak"),
        ({}, {"high_mz": 400.0}, "outside its range of m/z 100 to 400"),
        ({"mz": np.array([500.5, np.nan])}, {}, "not numbers"),
        ({"base_peak_mz": 600.0}, {}, "stated base peak"),
        (NO_PEAKS, {}, "stated base peak"),
        (NO_PEAKS | {"profile": LOW_PROFILE}, {}, "stated base peak"),
    ],
)
def test_what_looks_wrong_is_named(ms1, ms2, message):
    with pytest.raises(MisreadError, match=message):
        spectra_of(ms1=ms1, ms2=ms2)


def test_a_misread_of_an_unwanted_level_points_to_proteowizard(raw_file):
    message = refusal(raw_file(run(ms2={"precursor_mz": 500.75})))
    assert "no peak in the MS1 scan before. Convert it to mzML with ProteoWizard's" in message


@pytest.mark.parametrize("version", [57, 65, 67])
def test_an_untested_version_is_refused(raw_file, version):
    assert f"version {version} of Thermo's format" in refusal(raw_file(run(), version))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("raise OSError('short read')", "cannot read (short read)"),
        ("raise BaseException('a panic')", "cannot read (a panic)"),
        ("bytes(1 << 33)", "cannot read (MemoryError)"),
        ("os.abort()", "crashed on it"),
        ("os._exit(0)", "crashed on it"),
    ],
)
def test_a_failing_library_gives_an_error(raw_file, capfd, fault, message):
    assert message in refusal(raw_file(run(), fault=fault))
    assert capfd.readouterr().err == ""


def test_a_stalled_library_is_stopped(raw_file, monkeypatch):
    monkeypatch.setattr(thermo, "STALL_SECONDS", 1)
    assert "no progress" in refusal(raw_file(run(), fault="time.sleep(600)"))


def test_cuts_and_changed_bytes_are_refused(raw_file):
    path = raw_file(run())
    whole = path.read_bytes()
    for position in range(0, len(whole), 7):
        changed = whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :]
        for content in (whole[:position], changed, gzip.compress(whole)[: position // 8]):
            path.write_bytes(content)
            assert "cut off or damaged" in refusal(path)


@needs_real_data
@needs_library
class TestRealFiles:
    def test_yeast_is_its_mzml(self):
        converted = read_mzml(YEAST.with_suffix(".mzML.gz"), {1, 2})
        pairs = list(zip(read_thermo(YEAST, {1, 2}), converted, strict=True))
        assert len(pairs) == 142
        tolerances = {"rt": 1e-9, "precursor_mz": 1e-9, "isolation_low": 1e-4}
        tolerances["isolation_high"] = 1e-4
        for ours, theirs in pairs:
            for name, value in vars(theirs).items():
                if name in tolerances:
                    assert getattr(ours, name) == pytest.approx(value, abs=tolerances[name])
                else:
                    np.testing.assert_array_equal(getattr(ours, name), value, err_msg=name)

    def test_yeast_has_the_features_of_its_mzml(self):
        theirs = detect_features(YEAST.with_suffix(".mzML.gz")).to_pandas()
        ours = detect_features(YEAST).to_pandas()
        assert len(ours) == len(theirs) > 500
        for column in theirs.select_dtypes("number"):
            np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-6, err_msg=column)

    def test_the_ltq_ft_run_is_refused_for_its_version(self):
        assert "version 57" in refusal(SMALL)

    def test_the_checks_see_both_misreadings_of_the_ltq_ft_run(self):
        raw = pytest.importorskip("opentfraw").RawFile(str(SMALL))
        with pytest.raises(MisreadError, match="scan 1 lacks its trailer values"):
            list(read_scans(raw))
        scans = [raw.scan(n) | {"profile": raw.profile(n), "trailer": {"": 0}} for n in (1, 2)]
        with pytest.raises(MisreadError, match="scan 2 does not have its stated base peak"):
            list(read_scans(StandIn(scans)))

    @pytest.mark.parametrize("source", [YEAST, SMALL])
    def test_damage_is_refused(self, source, tmp_path):
        whole, path = source.read_bytes(), tmp_path / "damaged.raw"
        for position in np.random.default_rng(1).integers(len(whole), size=10):
            changed = whole[:position] + bytes([whole[position] ^ 0xFF]) + whole[position + 1 :]
            for content in (whole[:position], changed):
                path.write_bytes(content)
                assert "cut off or damaged" in refusal(path)

    @pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
    def test_a_cut_that_the_checksum_misses_is_refused(self, share, tmp_path):
        whole, path = YEAST.read_bytes(), tmp_path / "cut.raw"
        path.write_bytes(with_checksum(whole[: int(share * len(whole))]))
        assert "ProteoWizard" in refusal(path)
