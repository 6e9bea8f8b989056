"""Whatever is written comes back; whatever is cut or changed is read rightly or refused."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spectra.writers import WRITERS, numpress
from support import scan

from isoflow.core.errors import FileError
from isoflow.spectra.formats.mzml.numpress import decode_numpress
from isoflow.spectra.msms import build_msms
from isoflow.spectra.reader import read_spectra

RUN = [scan(1.0), scan(1.5, [300.25, 450.5, 600], [7, 800, 90]), scan(2.0, [700], [3])]

# Quarters and whole numbers, which even the lossy forms hold exactly.
peak_lists = st.dictionaries(st.integers(400, 8000), st.integers(0, 10**6), max_size=12)
runs = st.lists(
    st.builds(
        lambda rt, peaks: scan(rt / 4, [mz / 4 for mz in peaks], list(peaks.values())),
        st.integers(0, 800),
        peak_lists,
    ),
    min_size=1,
    max_size=4,
)
changes = st.lists(
    st.tuples(
        st.floats(0, 1, exclude_max=True),
        st.integers(0, 40),
        st.binary(max_size=4) | st.sampled_from([b"nan", b"1e999", b"-", b"9" * 30, b"&x;"]),
    ),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def content(spectra):
    """What counts of each scan: its retention time and its peaks with signal, in order."""
    scans = [
        (s.rt, sorted(p for p in zip(s.mz, s.intensity, strict=True) if p[1])) for s in spectra
    ]
    return [(rt, peaks) for rt, peaks in scans if peaks]


def read_or_none(path, data):
    path.unlink(missing_ok=True)  # ext4 flushes a file that is overwritten, which is slow
    path.write_bytes(data)
    with suppress(FileError):
        spectra = list(read_spectra(path, {1, 2}))
        build_msms(spectra)
        return content(spectra)
    return None


def written(folder, name, spectra=RUN):
    (folder / name).unlink(missing_ok=True)
    WRITERS[name](spectra, folder / name)
    return (folder / name).read_bytes()


def changed(data, edits):
    for share, length, new in edits:
        start = int(share * len(data))
        data = data[:start] + new + data[start + length :]
    return data


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=40)
@given(spectra=runs, is_packed=st.booleans())
def test_a_run_comes_back(folder, name, spectra, is_packed):
    data = written(folder, name, spectra)
    assert read_or_none(folder / name, gzip.compress(data) if is_packed else data) == content(
        spectra
    )


@pytest.mark.parametrize("name", ["run.mzML", "run.mzXML", "run.mzMLb"])
def test_a_run_cut_at_any_byte_is_refused(folder, name):
    data = written(folder, name, RUN[:1])
    end = len(data) if name == "run.mzMLb" else len(data.rstrip())
    for length in range(end - 1, -1, -7 if name == "run.mzMLb" else -1):
        assert read_or_none(folder / name, data[:length]) is None, length


@pytest.mark.parametrize("name", ["run.mzXML", "run.ms1"])
def test_gzip_cut_at_any_byte_is_refused(folder, name):
    data = gzip.compress(written(folder, name), mtime=0)
    for length in range(len(data)):
        assert read_or_none(folder / name, data[:length]) is None, length


def test_ms1_is_refused_unless_cut_at_the_end_of_a_line(folder):
    data = written(folder, "run.ms1")
    for length in range(len(data)):
        if not data[:length].endswith(b"\n"):
            assert read_or_none(folder / "run.ms1", data[:length]) is None, length


@pytest.mark.parametrize("name", ["run.mzML", "run.mzXML", "run.ms1"])
@given(edits=changes)
def test_changed_gzip_is_read_rightly_or_refused(folder, name, edits):
    data = changed(gzip.compress(written(folder, name), mtime=0), edits)
    assert read_or_none(folder / name, data) in (None, content(RUN))


@pytest.mark.parametrize("name", ["run.mzML", "run.mzXML"])
@settings(max_examples=200)
@given(edits=changes)
def test_changed_text_never_gives_wrong_peaks(folder, name, edits):
    """A changed digit of a retention time looks like a true one, but zlib has a checksum."""
    found = read_or_none(folder / name, changed(written(folder, name), edits))
    assert all(peaks in [true for _, true in content(RUN)] for _, peaks in found or [])


@pytest.mark.parametrize("name", ["numpress.mzML", "run.ms1"])
@settings(max_examples=200)
@given(edits=changes)
def test_changed_text_without_checksums_gives_sound_peaks_or_an_error(folder, name, edits):
    for rt, peaks in read_or_none(folder / name, changed(written(folder, name), edits)) or []:
        assert np.isfinite(rt)
        assert np.all((np.array(peaks) > 0) & np.isfinite(peaks))


@given(share=st.floats(0, 1, exclude_max=True), length=st.integers(1, 512))
def test_mzmlb_with_a_hole_is_read_rightly_or_refused(folder, share, length):
    data = bytearray(written(folder, "run.mzMLb"))
    hole = slice(int(share * len(data)), int(share * len(data)) + length)
    data[hole] = bytes(len(data[hole]))
    assert read_or_none(folder / "run.mzMLb", data) in (None, content(RUN))


@pytest.mark.parametrize(("scheme", "error"), [("linear", 1e-5), ("pic", 0.5), ("slof", 0.4)])
@given(values=st.lists(st.floats(0, 2000), max_size=30))
def test_numpress_comes_back(scheme, error, values):
    assert decode_numpress(numpress(values, scheme), scheme) == pytest.approx(values, abs=error)


@pytest.mark.parametrize("scheme", ["linear", "pic", "slof"])
@settings(max_examples=300)
@given(body=st.binary(max_size=40), has_scale=st.booleans())
def test_any_bytes_as_numpress_give_numbers_or_an_error(scheme, body, has_scale):
    raw = numpress([1], "slof")[:8] * has_scale + body
    with suppress(ValueError):
        assert len(decode_numpress(raw, scheme)) <= 2 * len(raw)
