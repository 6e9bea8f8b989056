import subprocess
import zlib

import h5py
import numpy as np
import pyarrow as pa
import pyopenms
import pytest
from pyteomics import mzmlb
from spectra.writers import (
    NUMPRESS,
    NUMPRESS_ZLIB,
    WRITERS,
    edit,
    inline,
    numpress,
    write_mzmlb,
    write_recoded,
)
from support import needs_msconvert, read_map, scan

from isoflow.core.errors import FileError
from isoflow.spectra.formats.mzml.prediction import undo_prediction

MZ, INTENSITY = [400.25, 400.75, 512.5, 800, 801], [10, 2000, 30, 4, 55]
RUN = [scan(1.0, MZ, INTENSITY), scan(2.0, [300.5], [7])]


def assert_is_the_run(path, rel=1e-9):
    peaks = read_map(path)
    assert peaks.mz == pytest.approx([*MZ, 300.5], rel=rel)
    assert peaks.intensity == pytest.approx([*INTENSITY, 7], rel=rel)


@pytest.mark.parametrize("scheme", NUMPRESS)
@pytest.mark.parametrize("zlib_as", ["none", "one term", "two terms"])
def test_numpress(tmp_path, scheme, zlib_as):
    def store(values, is_mz):
        own = "linear" if is_mz else scheme
        raw = numpress(values, own)
        return {
            "none": inline(raw, NUMPRESS[own]),
            "one term": inline(zlib.compress(raw), NUMPRESS_ZLIB[own]),
            "two terms": inline(zlib.compress(raw), 1000574, NUMPRESS[own]),
        }[zlib_as]

    write_recoded(RUN, tmp_path / "run.mzML", store)
    assert_is_the_run(tmp_path / "run.mzML", rel=3e-4 if scheme == "slof" else 1e-9)


def shuffled(values):
    return np.frombuffer(values.tobytes(), "u1").reshape(len(values), -1).T.tobytes()


def dictionary(values):
    distinct, indices = np.unique(values, return_inverse=True)
    header = np.array([16 + distinct.nbytes, len(distinct)], "<u8").tobytes()
    return header + shuffled(distinct) + shuffled(indices.astype("u1"))


ZSTD = {
    1003780: np.ndarray.tobytes,
    1003781: shuffled,
    1003782: dictionary,
    1003783: lambda values: numpress(values, "linear"),
}


def write_zstd(path, accession, change=bytes):
    def store(values, is_mz):
        packed = pa.compress(ZSTD[accession](values), "zstd", asbytes=True)
        return inline(change(packed), accession, 1000523 if is_mz else 1000521)

    write_recoded(RUN, path, store)
    return path


@pytest.mark.parametrize("accession", ZSTD)
def test_zstd(tmp_path, accession):
    assert_is_the_run(write_zstd(tmp_path / "run.mzML", accession))
    with pytest.raises(FileError, match="is damaged"):
        read_map(write_zstd(tmp_path / "run.mzML", accession, lambda packed: packed[:-3]))


def test_zstd_that_unpacks_without_end_is_refused(tmp_path):
    endless = pa.compress(bytes(40_000_000), "zstd", asbytes=True)
    with pytest.raises(FileError, match="unpack past their limit"):
        read_map(write_zstd(tmp_path / "run.mzML", 1003780, lambda _: endless))


def test_the_zstd_that_openms_writes(small_run, tmp_path):
    file, run, path = pyopenms.MzMLFile(), pyopenms.MSExperiment(), tmp_path / "run.mzML"
    file.load(str(small_run), run)
    options = file.getOptions()
    options.setZstdCompression(True)
    file.setOptions(options)
    file.store(str(path), run)
    assert "zstd compression" in path.read_text("latin-1")
    np.testing.assert_equal(vars(read_map(path)), vars(read_map(small_run)))


@needs_msconvert
@pytest.mark.parametrize("flags", ["--numpressLinear --numpressPic", "--numpressAll --zlib"])
def test_proteowizards_numpress(small_run, tmp_path, flags):
    subprocess.run(["msconvert", small_run, "-o", tmp_path, *flags.split()], check=True)
    (converted,) = tmp_path.iterdir()
    assert "Numpress" in converted.read_text()
    original, peaks = read_map(small_run), read_map(converted)
    np.testing.assert_allclose(peaks.mz, original.mz, rtol=1e-8)
    np.testing.assert_allclose(peaks.intensity, original.intensity, rtol=3e-4, atol=0.5)


@pytest.mark.parametrize(
    ("scheme", "raw", "cause"),
    [
        ("pic", bytes(3), "middle of a number"),
        ("linear", numpress(MZ, "linear")[:-2], "middle of a number"),
        ("linear", bytes(8) + numpress(MZ, "linear")[8:], "impossible scale"),
        ("slof", numpress(MZ, "slof")[:-1], "middle of a number"),
        ("slof", numpress(MZ, "slof")[:-2], "4 values where it states 5"),
    ],
)
def test_damaged_numpress_is_refused(tmp_path, scheme, raw, cause):
    write_recoded(RUN, tmp_path / "run.mzML", lambda *_: inline(raw, NUMPRESS[scheme]))
    with pytest.raises(FileError, match=f"'rt=1.0' is damaged .*{cause}"):
        read_map(tmp_path / "run.mzML")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("run.mzML", '1000574" name="zlib', '1009999" name="lzma', "uses 'lzma compression'"),
        ("run.mzXML", '"zlib"', '"zstd"', "compressionType 'zstd'"),
        ("run.mzXML", "<peaks ", '<peaks byteOrder="little" ', "byteOrder 'little'"),
        ("run.mzXML", "<peaks ", '<peaks contentType="m/z ruler" ', "contentType 'm/z ruler'"),
    ],
)
def test_an_unknown_encoding_is_named(tmp_path, name, old, new, cause):
    WRITERS[name](RUN, tmp_path / name)
    edit(tmp_path / name, old, new)
    with pytest.raises(FileError, match=f"{cause}, which isoflow does not read"):
        read_map(tmp_path / name)


def delta(values):
    return np.concatenate([values[:1], values[0] + np.diff(values)]), 1003089


def linear(values):
    return np.concatenate([values[:2], values[1:2] + np.diff(values, 2)]), 1003090


def numpressed(values, accession=1002312, pack=bytes):
    return np.frombuffer(pack(numpress(values, "linear")), "u1"), accession


@pytest.mark.parametrize(
    "encode",
    [
        lambda values: (values.astype(">f8"), 1003088),
        delta,
        linear,
        numpressed,
        lambda values: numpressed(values, 1002746),
        lambda values: numpressed(values, 1002746, zlib.compress),
    ],
)
def test_the_forms_of_mzmlb(tmp_path, encode):
    write_mzmlb(RUN, tmp_path / "run.mzMLb", encode, shuffle=True, fletcher32=True)
    assert_is_the_run(tmp_path / "run.mzMLb")


@pytest.mark.parametrize(
    "storage",
    [{"compression": None}, {"compression": None, "chunks": (4,)}, {"compression": "lzf"}],
)
def test_the_storage_of_mzmlb(tmp_path, storage):
    write_mzmlb(RUN, tmp_path / "run.mzMLb", **storage)
    assert_is_the_run(tmp_path / "run.mzMLb")


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_predictions_are_undone_as_pyteomics_does(dtype):
    stored = np.random.default_rng(0).normal(400, 0.01, 300).astype(dtype)
    assert np.array_equal(undo_prediction(stored, False), mzmlb.delta_predict(stored))
    assert np.array_equal(undo_prediction(stored, True), mzmlb.linear_predict(stored))


def with_blosc(file):
    if h5py.h5z.filter_avail(32001):
        pytest.skip("Blosc is installed")
    dataset = file.create_dataset("mz", (6,), "f8", compression=32001, allow_unknown_filter=True)
    dataset.id.write_direct_chunk((0,), bytes(48))


def with_chunk(file, packed, skipped=0):
    dataset = file.create_dataset("mz", (6,), "f8", chunks=(6,), compression="gzip")
    dataset.id.write_direct_chunk((0,), packed, skipped)


def with_zeros(file, chunk=1 << 20, count=4):
    dataset = file.create_dataset("mz", (chunk * count,), "f8", chunks=(chunk,), compression="gzip")
    for number in range(count):
        dataset.id.write_direct_chunk((number * chunk,), zlib.compress(bytes(8 << 20)))


@pytest.mark.parametrize(
    ("put", "cause"),
    [
        (with_blosc, r"HDF5 filter 32001 \(Blosc\), which is not installed"),
        (lambda file: with_chunk(file, zlib.compress(bytes(1 << 19))), "its stated size"),
        (lambda file: with_chunk(file, zlib.compress(bytes(8))), "its stated size"),
        (lambda file: with_chunk(file, zlib.compress(bytes(48)), skipped=1), "its stated size"),
        (lambda file: with_chunk(file, bytes(20)), "HDF5 data is cut off or damaged"),
        (with_zeros, "dataset 'mz' unpacks past the limit of 200 times"),
        (lambda file: with_zeros(file, 1 << 24, 1), "chunks of 'mz' are past the limit of 64 MB"),
        (lambda file: file.create_dataset("mz", (6,), "f8", chunks=(2,)), "never written"),
        (lambda file: file.create_dataset("mz", (6,), "f8"), "never written"),
        (lambda file: file.create_dataset("mz", data=MZ), "outside the dataset 'mz'"),
        (lambda file: file.create_group("mz"), "not a list of numbers"),
        (lambda file: None, "does not itself hold the dataset 'mz'"),
        (lambda file: file.update(mz=h5py.ExternalLink("other.h5", "mz")), "does not itself hold"),
        (lambda file: file.create_dataset("mz", (6,), "f8", external="raw"), "not itself hold"),
        (lambda file: file.pop("mzML"), "without the 'mzML' dataset"),
    ],
)
def test_an_unusable_mzmlb_dataset_is_named(tmp_path, put, cause):
    write_mzmlb(RUN, tmp_path / "run.mzMLb")
    with h5py.File(tmp_path / "run.mzMLb", "r+") as file:
        del file["mz"]
        put(file)
    with pytest.raises(FileError, match=rf"run\.mzMLb: .*{cause}"):
        read_map(tmp_path / "run.mzMLb")
