import pytest
from support import REAL_DATA, needs_real_data, scan

from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.acquisition import faims_voltage, is_ion_trap
from isoflow.spectra.msms import build_msms
from isoflow.spectra.reader import read_spectra


def msms_of(path):
    return build_msms(list(read_spectra(path, {2}))).to_pandas()


@pytest.mark.parametrize(
    ("filter_string", "analyzers", "expected"),
    [
        ("ITMS + c NSI d Full ms2", "orbitrap", True),
        ("FTMS + c NSI d Full ms2", "linear ion trap", False),
        ("", "radial ejection linear ion trap", True),
        ("", "quadrupole orbitrap", False),
        ("", "quadrupole ion trap time-of-flight", False),
        ("", "", False),
    ],
)
def test_the_filter_string_counts_before_the_analyzer(filter_string, analyzers, expected):
    assert is_ion_trap(filter_string, analyzers) is expected


def test_a_voltage_may_be_in_the_filter_string_alone():
    assert faims_voltage(None, "FTMS + p NSI cv=-55.00 Full ms") == -55
    assert faims_voltage("-45.099998474", "") == -45.1
    assert faims_voltage("0", "") == 0
    assert faims_voltage("", "FTMS + p NSI Full ms") is None


def test_msms_spectra_keep_how_they_were_measured(tmp_path):
    known = {"isolation_low": 445, "isolation_high": 446.5, "faims_cv": -50, "is_ion_trap": True}
    spectra = [scan(1.0, level=2, precursor_mz=445.25, **known), scan(2.0, level=2)]
    write_mzml(spectra, tmp_path / "run.mzML")
    msms = msms_of(tmp_path / "run.mzML")
    assert msms.loc[0, list(known)].to_dict() == known
    assert msms.loc[1, list(known)].fillna(99).tolist() == [0, 0, 99, False]


@needs_real_data
@pytest.mark.parametrize(
    ("name", "is_trap", "width"),
    [
        ("runs/bsa1.mzML.gz", True, 2),
        ("runs/hek_2.mzML.gz", False, 4),
        ("formats/small-zlib-32.mzXML.gz", True, 2),
        ("formats/IM_FAIMS_test.mzML.gz", False, 1.6),
    ],
)
def test_real_msms_spectra(name, is_trap, width):
    msms = msms_of(REAL_DATA / name)
    assert set(msms.is_ion_trap) == {is_trap}
    assert (msms.isolation_high - msms.isolation_low).median() == pytest.approx(width)
    assert set(msms.faims_cv.notna()) == {"FAIMS" in name}
