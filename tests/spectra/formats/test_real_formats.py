import numpy as np
import pytest
from support import REAL_DATA, needs_real_data, read_map

from isoflow import detect_features
from isoflow.core.errors import FileError
from isoflow.spectra.msms import build_msms
from isoflow.spectra.reader import read_spectra

pytestmark = needs_real_data
FORMATS = REAL_DATA / "formats"

# One LTQ FT run, whose MS1 scans are either profiles or were centroided in conversion.
PROFILE = ["small.mzML.gz", "small.mzMLb"]
CENTROIDED = ["small-zlib-32.mzXML.gz", *(f"small-numpress{k}.mzML.gz" for k in ("L", "LP", "LS"))]
FAIMS = "IM_FAIMS_test.mzML.gz"
MOBILITY = ["timstof_pasef_im_arrays.mzML.gz", "diaPASEF.d"]
AGILENT = "agilent_unit_resolution.mzML.gz"
ELSEWHERE = ["thermo", "tims_compression1.d"]  # tested with their readers
REFUSED = {
    "small.RAW": "version 57|Thermo RAW reader not implemented|msconvert, which is not on the PATH",
    "qe_profile.dinosaur.tsv": "not a run",
}


def spectra_of(name):
    return list(read_spectra(FORMATS / name, {1, 2}))


def test_every_file_is_accounted_for():
    assert {path.name for path in FORMATS.iterdir()} == {
        *PROFILE,
        *CENTROIDED,
        FAIMS,
        *MOBILITY,
        AGILENT,
        *ELSEWHERE,
        *REFUSED,
    }


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_gives_the_true_reason(name):
    with pytest.raises(FileError, match=REFUSED[name]):
        spectra_of(name)


def test_mzmlb_is_exactly_its_mzml():
    for ours, theirs in zip(*map(spectra_of, PROFILE), strict=True):
        np.testing.assert_equal(vars(ours), vars(theirs))


@pytest.mark.parametrize("name", CENTROIDED[1:])
def test_numpress_agrees_with_mzxml_peak_by_peak(name):
    for ours, theirs in zip(spectra_of(name), spectra_of(CENTROIDED[0]), strict=True):
        np.testing.assert_allclose(ours.mz, theirs.mz, rtol=1e-7)
        np.testing.assert_allclose(ours.intensity, theirs.intensity, rtol=2e-4, atol=0.5)


@pytest.mark.parametrize("name", CENTROIDED)
def test_centroided_forms_agree_with_the_profile(name, caplog):
    ours, theirs = (build_msms(spectra_of(form)).to_pandas() for form in (name, PROFILE[0]))
    for column in ("position", "rt_min", "precursor_mz", "isolation_low", "isolation_high"):
        assert ours[column].to_numpy() == pytest.approx(theirs[column].to_numpy(), abs=0.005)
    assert ours.is_ion_trap.all()
    assert len(read_map(FORMATS / name).rt) == 7
    assert "left out 7 ion-trap MS1 scans" in caplog.text
    for given, picked in zip(spectra_of(name), spectra_of(PROFILE[0]), strict=True):
        if not given.is_ion_trap:
            highest = np.argsort(given.intensity)[-20:]
            nearest = abs(picked.mz - given.mz[highest, None]).argmin(axis=1)
            assert picked.mz[nearest] == pytest.approx(given.mz[highest], rel=5e-6)
            assert picked.intensity[nearest] == pytest.approx(given.intensity[highest], rel=0.05)


def test_the_agilent_run_has_both_levels():
    assert {spectrum.level for spectrum in spectra_of(AGILENT)} == {1, 2}


def test_the_faims_run_has_features_at_each_voltage():
    assert set(detect_features(FORMATS / FAIMS)["faims_cv"].to_pylist()) == {-45, -55, -65}


@pytest.mark.parametrize("name", MOBILITY)
def test_frames_become_peaks_with_a_mobility(name):
    frame = next(spectrum for spectrum in spectra_of(name) if spectrum.level == 1)
    assert len(frame.mz) > 1000
    assert 0.8 < np.median(frame.mobility[:, 0]) < 1.2
