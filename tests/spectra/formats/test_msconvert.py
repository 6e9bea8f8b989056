import numpy as np
import pytest
from support import install_stand_in, needs_msconvert, read_map

from isoflow.core.errors import FileError

# msconvert SOURCE --mzML --64 --zlib --outdir FOLDER --outfile NAME
TARGET = '"$6/$8"'


@needs_msconvert
def test_forcing_msconvert_changes_nothing(small_run):
    assert np.array_equal(read_map(small_run, force_msconvert=True).mz, read_map(small_run).mz)


@needs_msconvert
def test_the_real_msconvert_cannot_pass_off_a_cut_off_run(small_run, tmp_path):
    (tmp_path / "cut.mzML").write_bytes(small_run.read_bytes()[:100_000])
    with pytest.raises(FileError, match=r"cut\.mzML: msconvert failed"):
        read_map(tmp_path / "cut.mzML", force_msconvert=True)


@pytest.mark.parametrize(
    "script",
    [
        "exit 0",
        f'head -c 50000 "$1" > {TARGET}',
        f'cp "$1" {TARGET}; echo "Error writing run" >&2',
        f'cp "$1" {TARGET}; echo "Error processing file"',
    ],
)
def test_exit_status_zero_is_not_trusted(small_run, tmp_path, monkeypatch, script):
    install_stand_in(tmp_path, "msconvert", script, monkeypatch)
    with pytest.raises(FileError, match="msconvert failed"):
        read_map(small_run, force_msconvert=True)


def test_a_vendor_file_is_converted_with_the_vendors_centroids(small_run, tmp_path, monkeypatch):
    script = f'[[ $* == *"peakPicking vendor"*--combineIonMobility* ]] && cp "{small_run}" {TARGET}'
    install_stand_in(tmp_path, "msconvert", script, monkeypatch)
    (tmp_path / "run.RAW").write_bytes(b"\x01\xa1F\x00")
    assert np.array_equal(read_map(tmp_path / "run.RAW").mz, read_map(small_run).mz)


def test_a_missing_msconvert_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "run.d").mkdir()
    with pytest.raises(FileError, match="needs ProteoWizard's msconvert"):
        read_map(tmp_path / "run.d")
