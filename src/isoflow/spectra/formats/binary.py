"""Unpacking gzipped files, and the XML formats' peak arrays. A damaged array raises ValueError."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pybase64
from isal import isal_zlib

from isoflow.core.errors import FileError
from isoflow.core.files import MB, is_gzip, open_input, scratch_folder, unpacked_limit
from isoflow.spectra.spectrum import MAX_PEAKS, UnsupportedError, check_peak_count

MAX_ARRAY_BYTES = 8 * MAX_PEAKS
ZSTD_PIECE_BYTES = 1 << 16


def from_base64(text: str | bytes) -> bytes:
    try:
        return pybase64.b64decode(text, validate=True)
    except ValueError:
        return pybase64.b64decode(text[:0].join(text.split()), validate=True)  # type: ignore[arg-type]


def inflate(packed: bytes) -> bytes:
    if not packed:
        return packed
    limit = _limit(packed)
    inflater = isal_zlib.decompressobj()
    try:
        raw: bytes = inflater.decompress(packed, limit + 1)
    except isal_zlib.error as error:
        raise ValueError(f"its compressed peaks cannot be unpacked: {error}") from None
    _check_size(packed, raw)
    if not inflater.eof:
        raise ValueError("its compressed peaks are cut off")
    return raw


def unpack_zstd(packed: bytes) -> bytes:
    pieces, size = [], 0
    try:
        with pa.CompressedInputStream(pa.BufferReader(packed), "zstd") as stream:
            while size <= _limit(packed) and (piece := stream.read(ZSTD_PIECE_BYTES)):
                pieces.append(piece)
                size += len(piece)
    except OSError as error:
        raise ValueError(f"its compressed peaks cannot be unpacked: {error}") from None
    raw = b"".join(pieces)
    _check_size(packed, raw)
    return raw


def unshuffle(raw: bytes, width: int) -> bytes:
    """Numbers of `width` bytes, from all their first bytes, then all their second, and so on."""
    if len(raw) % width:
        raise ValueError("its peaks end in the middle of a number")
    return np.frombuffer(raw, np.uint8).reshape(width, -1).T.tobytes()


def from_dictionary(raw: bytes, width: int) -> bytes:
    """Decode the offset of the indices, the count of values, and then both arrays, shuffled."""
    if not raw:
        return raw
    start, count = (int.from_bytes(raw[at : at + 8], "little") for at in (0, 8))
    if not start == 16 + count * width <= len(raw):
        raise ValueError("its dictionary of values does not fit its size")
    index_width = next(size for size in (1, 2, 4, 8) if count <= 256**size)
    values = np.frombuffer(unshuffle(raw[16:start], width), f"<u{width}")
    indices = np.frombuffer(unshuffle(raw[start:], index_width), f"<u{index_width}")
    check_peak_count(len(indices))
    if (indices >= count).any():
        raise ValueError("it refers to values that its dictionary lacks")
    return bytes(values[indices].data)


def _limit(packed: bytes) -> int:
    return min(unpacked_limit(len(packed)), MAX_ARRAY_BYTES)


def _check_size(packed: bytes, raw: bytes) -> None:
    if len(raw) > (limit := _limit(packed)):
        raise UnsupportedError(
            f"has {len(packed):,} bytes of peaks that unpack past their limit of {limit // MB} MB",
            "Check where the file came from, or export it again with centroids",
        )


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself or, if gzipped, a temporary copy in which a library can seek."""
    if not is_gzip(path):
        yield path
        return
    with scratch_folder() as folder:
        plain = folder / "run.raw"
        with open_input(path) as packed:
            try:
                with plain.open("wb") as stream:
                    shutil.copyfileobj(packed, stream, MB)
            except OSError as error:
                if error.errno is None:  # bad gzip data, which `open_input` names
                    raise
                cause = f"it cannot be unpacked into {plain.parent.parent} ({error.strerror})"
                raise FileError(path, cause, "Point TMPDIR to a place with room") from None
        yield plain
