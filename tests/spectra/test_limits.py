import gzip
import zlib

import numpy as np
import pytest
from spectra.writers import WRITERS, inline, write_recoded
from support import read_map, scan

from isoflow.core.errors import FileError
from isoflow.core.files import MB


def test_one_array_cannot_unpack_without_bound(tmp_path):
    packed = zlib.compress(bytes(32 * MB))
    write_recoded([scan(1.0)], tmp_path / "run.mzML", lambda *_: inline(packed, 1000523, 1000574))
    with pytest.raises(FileError, match=r"'rt=1\.0' has .* bytes of peaks that unpack past their"):
        read_map(tmp_path / "run.mzML")


@pytest.mark.parametrize("value", [1.0, 0.0])  # zeros count, though centroiding drops them
def test_nor_can_many_arrays_together(value, tmp_path, monkeypatch):
    monkeypatch.setattr("isoflow.core.files.FREE_BYTES", MB)
    flat = np.full(100_000, value)
    packed = inline(zlib.compress(flat.tobytes()), 1000523, 1000574)
    write_recoded(
        [scan(rt, flat, flat) for rt in range(30)], tmp_path / "r.mzML", lambda *_: packed
    )
    with pytest.raises(FileError, match="its peak data unpacks past the limit of 200 times"):
        read_map(tmp_path / "r.mzML")


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "run.ms1"])
def test_the_peaks_of_a_spectrum_are_limited(tmp_path, monkeypatch, name):
    monkeypatch.setattr("isoflow.spectra.spectrum.MAX_PEAKS", 1)
    WRITERS[name]([scan(1.0)], tmp_path / name)
    with pytest.raises(FileError, match="more peaks than the limit of 1"):
        read_map(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "start", "filler"),
    [("run.mzML", b"<mzML><binary>", b"A"), ("run.mzXML", b"<mzXML>", b" ")],
)
def test_a_gzip_bomb_is_refused(tmp_path, name, start, filler):
    (tmp_path / name).write_bytes(gzip.compress(start) + gzip.compress(filler * MB) * 10_000)
    with pytest.raises(FileError, match="its gzip data unpacks past the limit of 200 times"):
        read_map(tmp_path / name)


@pytest.mark.parametrize(
    ("line", "cause"),
    [(b"4", "line 2 goes on past the limit of 65,536 bytes"), (b"4 5\n", "limit of 1,000 lines")],
)
def test_an_endless_line_or_scan_of_ms1_is_refused(tmp_path, monkeypatch, line, cause):
    monkeypatch.setattr("isoflow.spectra.formats.ms1.MAX_PEAKS", 1000)
    (tmp_path / "run.ms1").write_bytes(b"S\t1\t1\n" + line * 100_000)
    with pytest.raises(FileError, match=cause):
        read_map(tmp_path / "run.ms1")
