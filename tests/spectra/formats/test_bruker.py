from dataclasses import replace

import numpy as np
import pytest
from support import REAL_DATA, needs_real_data, read_tsv, scan
from tims_files import frames_of, scan_of, write_tims

from isoflow.core.errors import FileError
from isoflow.spectra.formats.bruker import read_bruker
from isoflow.spectra.formats.bruker.calibration import mz_of
from isoflow.spectra.map_building import build_map
from isoflow.spectra.reader import read_spectra

POINTS = {"mz": [300.1, 1200.5, 700.2], "intensity": [5, 6, 7]}
FRAME = scan(1.0, **POINTS, mobility=np.array([1.3, 1.3, 0.8]))


@pytest.mark.parametrize("compression", [1, 2])
def test_points_come_by_the_files_own_calibration(tmp_path, compression):
    (frame,) = read_bruker(write_tims(tmp_path / "a b?#%.d", [FRAME], compression=compression), {1})
    np.testing.assert_allclose(frame.mz, FRAME.mz, rtol=5e-6)
    np.testing.assert_allclose(frame.mobility, FRAME.mobility, atol=1e-3)
    assert (frame.rt, frame.intensity.tolist()) == (1, [5, 6, 7])


def test_a_precursors_windows_are_summed_into_one_spectrum(tmp_path):
    precursor = {"Id": 1, "MonoisotopicMz": None, "LargestPeakMz": 650.3, "Charge": None}
    window = {"ScanNumBegin": scan_of(1.31), "ScanNumEnd": scan_of(1.29), "Precursor": 1}
    window |= {"IsolationMz": 650.5, "IsolationWidth": 2.0}
    folder = write_tims(
        tmp_path / "a.d",
        [FRAME, replace(FRAME, level=2, rt=1.5), replace(FRAME, level=2, rt=2)],
        [precursor | {"ScanNumber": float(scan_of(1.3))}],
        [window | {"Frame": 2}, window | {"Frame": 3}],
    )
    (spectrum,) = read_spectra(folder, {2})
    assert (spectrum.native_id, spectrum.rt, spectrum.precursor_mz) == ("precursor=1", 1.5, 650.3)
    assert (spectrum.isolation_low, spectrum.inv_k0) == (649.5, pytest.approx(1.3, abs=1e-3))
    assert spectrum.intensity.tolist() == [10, 12]


def test_both_compressions_give_the_same_frame(tmp_path):
    frames = frames_of([1200], [1.0])[18:19]
    one, two = (write_tims(tmp_path / f"{n}.d", frames, compression=n) for n in (1, 2))
    np.testing.assert_equal(*(vars(next(read_bruker(folder, {1}))) for folder in (one, two)))


def test_a_changed_byte_in_lzf_is_never_a_crash(tmp_path):
    path = write_tims(tmp_path / "a.d", [FRAME], compression=1) / "analysis.tdf_bin"
    whole, refused = path.read_bytes(), 0
    for at in [*range(4, 16), *range(len(whole) - 60, len(whole))]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0xE1]) + whole[at + 1 :])
        try:
            assert len(next(read_bruker(path.parent, {1})).mz) <= 3
        except FileError:
            refused += 1
    assert refused > 30


CALIBRATION = {"DigitizerTimebase": 0.2, "DigitizerDelay": 24832.0, "dC1": 31.1, "dC2": 0.0}
CALIBRATION |= {"T1": 25.617213663933736, "T2": 26.0, "C0": 319.2290949387501}
CALIBRATION |= {"C1": 157987.13854412583, "C2": 0.004709497902638867}
POLYNOMIAL = {"C5": 225.0, "C6": 1500.0, "C7": 3, "C8": 0.01, "C9": -1e-5, "C10": 1e-8}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (
            {"ModelType": 1, "C3": 1e-5, "C4": 0.05},
            [94.8772461, 312.9624788, 1128.2079784, 1699.0300093],
        ),
        (
            {"ModelType": 2, "C3": 319.0, "C4": 0.004} | POLYNOMIAL,
            [94.9273178, 313.005408, 1128.2566494, 1699.1029551],
        ),
    ],
)
def test_mz_models_give_what_brukers_library_gives(model, expected):
    frame = {"T1": 25.579813861479224, "T2": 25.5}
    mz = mz_of(np.array([0, 100_000, 300_000, 396_000]), CALIBRATION | model, frame)
    np.testing.assert_allclose(mz, expected, rtol=1e-8)


@needs_real_data
def test_a_real_frame_of_compression_1_that_was_cut_short(caplog):
    (frame,) = read_bruker(REAL_DATA / "formats" / "tims_compression1.d", {1})
    assert (len(frame.mz), frame.intensity[0]) == (1391, 75)  # as by Bruker's library
    assert "lists 100 of its 985 scans, with 1391 of its 298424 points" in caplog.text


def test_an_unknown_calibration_is_refused(tmp_path):
    with pytest.raises(FileError, match=r"calibration that isoflow does not know.*ProteoWizard"):
        list(read_spectra(write_tims(tmp_path / "a.d", [FRAME], ModelType=3), {1}))


@pytest.mark.parametrize("name", ["analysis.tdf", "analysis.tdf_bin"])
@pytest.mark.parametrize("share", [0, 0.3, 0.6, 0.8])
def test_a_cut_folder_is_refused(tmp_path, name, share):
    folder = write_tims(tmp_path / "a.d", [FRAME, replace(FRAME, level=2, rt=2)])
    whole = (folder / name).read_bytes()
    (folder / name).write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(FileError, match=r"a\.d"):
        list(read_spectra(folder, {1}))


def test_threads_do_not_change_the_map(tmp_path):
    folder = write_tims(tmp_path / "a.d", frames_of([1200], [1.0]))
    one, three = (build_map(folder, list(read_spectra(folder, {1}, threads=n))) for n in (1, 3))
    np.testing.assert_equal(vars(one), vars(three))


@needs_real_data
def test_real_precursors_have_the_mobility_that_brukers_library_gives():
    psms = read_tsv(REAL_DATA / "psms" / "hela_tims.tsv").set_index("native_id")
    spectra = {s.native_id: s for s in read_bruker(REAL_DATA / "runs" / "hela_tims.d", {2})}
    np.testing.assert_allclose(
        [spectra[name].inv_k0 for name in psms.index], psms["inv_k0"], atol=1e-4
    )


@needs_real_data
def test_a_real_calibration_with_a_mass_offset_finds_actins_peptide():
    (frame,) = read_spectra(REAL_DATA / "formats" / "diaPASEF.d", {1})
    strongest = frame.mz[np.argsort(frame.intensity)[-25:]]
    assert abs(strongest / 895.9496 - 1).min() < 10e-6  # SYELPDGQVITIGNER, doubly charged
