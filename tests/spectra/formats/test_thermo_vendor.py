import struct
from collections import Counter

import numpy as np
import pytest
from spectra.formats.test_thermo import with_checksum
from support import REAL_DATA, needs_real_data

from isoflow.cli import main
from isoflow.core.errors import FileError
from isoflow.spectra.formats import thermo
from isoflow.spectra.reader import read_spectra

FOLDER = REAL_DATA / "formats" / "thermo"
SCANS_WITH_PEAKS = {"fusion_centroid": 101, "fusion_glyco_ethcd": 30, "lumos_scandesc": 15}
SCANS_WITH_PEAKS |= {"qe_polarity_switch": 32, "qehf_mouse": 6, "velos_sliced": 100}
SCANS_WITH_PEAKS |= {"xl_bsa_21": 218}
STAND_IN = """
import sys
from types import SimpleNamespace as Record

FILTERS = {
    1: "FTMS + p NSI cv=-45.00 Full ms [400.0000-1200.0000]",
    2: "ITMS + c NSI cv=-45.00 d Full ms2 501.0000@cid30.00 [400.0000-1200.0000]",
    3: "FTMS - p NSI Full ms [400.0000-1200.0000]",
}

class RawFile:
    first_scan, last_scan, number_of_scans = 1, 3, 3

    def __init__(self, path):
        print("a word on standard output")
        FAULT

    def get_scan_stats_for_scan_number(self, n):
        ranges = {"low_mass": 400.0, "high_mass": 1200.0}
        return Record(scan_type=FILTERS[n], start_time=n / 10, is_centroid_scan=n == 2, **ranges)

    def get_centroid_stream(self, n):
        return Record(masses=[500.5] * (n != 2), intensities=[9.0] * (n != 2))

    def get_segmented_scan_from_scan_number(self, n):
        return Record(masses=[444.4], intensities=[3.0])

    def get_trailer_extra_information(self, n):
        labels = ["Monoisotopic M/Z:", "Charge State:", "MS2 Isolation Width:"]
        return Record(labels=labels, values=["500.5000", "2", " 1.60"])

    def get_scan_event_for_scan_number(self, n):
        return Record(get_reaction=lambda _: Record(precursor_mass=501.0, isolation_width=1.0))
"""


@pytest.fixture
def raw_file(tmp_path, monkeypatch):
    """Writes a file that is all header, and a stand-in for Thermo's library."""

    def write(version=66, fault="pass"):
        (tmp_path / "native_fisher_py.py").write_text(STAND_IN.replace("FAULT", fault))
        header = (thermo.MAGIC.ljust(36, b"\0") + struct.pack("<I", version)).ljust(200, b"\0")
        (tmp_path / "run.raw").write_bytes(with_checksum(header))
        return tmp_path / "run.raw"

    monkeypatch.syspath_prepend(tmp_path)
    return write


def accepted(path):
    return list(read_spectra(path, {1, 2}, accept_vendor_licenses=True))


@pytest.mark.parametrize("version", [66, 67])
def test_thermos_library_gives_the_spectra(raw_file, version):
    survey, fragments, negative = accepted(raw_file(version))
    assert (survey.mz.tolist(), survey.windows, survey.faims_cv) == ([500.5], ((400, 1200),), -45)
    assert (fragments.mz.tolist(), fragments.is_ion_trap) == ([444.4], True)
    assert (fragments.precursor_mz, fragments.precursor_charge) == (500.5, 2)
    assert (fragments.isolation_low, fragments.isolation_high) == (500.2, 501.8)
    assert (negative.is_negative, negative.rt) == (True, 0.3)


def test_without_the_licence_it_is_not_used_and_the_flag_is_named(raw_file, tmp_path):
    path = raw_file(fault=f"open({str(tmp_path / 'used')!r}, 'w')")
    with pytest.raises(FileError, match=r"--accept-vendor-licenses \(--accept_vendor_licenses"):
        list(read_spectra(path, {1}))
    assert not (tmp_path / "used").exists()


def test_a_missing_library_is_named_by_its_extra(raw_file, monkeypatch):
    monkeypatch.setattr(thermo, "has_vendor_library", lambda: False)
    with pytest.raises(FileError, match=r"\[thermo-vendor\] extra") as caught:
        accepted(raw_file())
    assert "--accept" not in str(caught.value)


def test_the_flag_is_not_offered_for_a_version_that_the_library_cannot_open(raw_file):
    with pytest.raises(FileError, match="version 57") as caught:
        list(read_spectra(raw_file(57), {1}))
    assert "licen" not in str(caught.value)


def test_an_exception_that_the_library_only_prints_is_a_refusal(raw_file):
    fault = "print('[native-fisher-py] Exception in GetSpectrum', file=sys.stderr)"
    with pytest.raises(FileError, match=r"Thermo's library cannot read .*GetSpectrum"):
        accepted(raw_file(fault=fault))


@pytest.mark.parametrize(
    "command",
    ["detect", "plot", "psms", "denovo", "evaluate", "export", "finetune", "train-denovo"],
)
def test_every_command_that_reads_a_run_takes_the_flag(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert "--accept-vendor-licenses" in capsys.readouterr().out


@needs_real_data
@pytest.mark.skipif(not thermo.has_vendor_library(), reason="native-fisher-py is not installed")
class TestRealFiles:
    @pytest.mark.parametrize("name", SCANS_WITH_PEAKS)
    def test_each_is_read(self, name):
        assert len(accepted(FOLDER / f"{name}.raw")) == SCANS_WITH_PEAKS[name]

    def test_hcd_and_the_ethcd_that_it_triggers_are_told_apart(self):
        scans = accepted(FOLDER / "fusion_glyco_ethcd.raw")
        activations = Counter(scan.activation for scan in scans if scan.level == 2)
        assert activations == {"CID/HCD": 17, "EThcD": 11}

    @pytest.mark.parametrize(
        "converted",
        [
            FOLDER / "fusion_centroid.mzML.gz",
            FOLDER / "xl_bsa_21.mzXML.gz",
            REAL_DATA / "runs" / "yeast.mzML.gz",
        ],
        ids=lambda path: path.name,
    )
    def test_each_equals_its_conversion(self, converted):
        theirs = list(read_spectra(converted, {1, 2}))
        ours = accepted(converted.with_name(f"{converted.name.split('.')[0]}.raw"))
        for one, other in zip(ours[: len(theirs)], theirs, strict=True):
            for name in (
                "position",
                "level",
                "mz",
                "intensity",
                "precursor_mz",
                "precursor_charge",
            ):
                np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-6)
            assert one.rt == pytest.approx(other.rt, abs=1e-4)

    @pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
    def test_a_cut_that_the_checksum_misses_is_refused(self, share, tmp_path):
        whole = (FOLDER / "fusion_centroid.raw").read_bytes()
        (tmp_path / "cut.raw").write_bytes(with_checksum(whole[: int(share * len(whole))]))
        with pytest.raises(FileError, match="Thermo's library"):
            accepted(tmp_path / "cut.raw")
