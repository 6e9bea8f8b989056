"""Opening users' files, and writing ours whole or not at all."""

import io
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from isal import igzip, isal_zlib

from isoflow.core.errors import FileError

GZIP_MAGIC = b"\x1f\x8b"
COPY_AGAIN = "Copy or export the file again"
MB = 1 << 20
CHUNK_BYTES = MB

# Real runs and results unpack to a few times their size, and deflate reaches a thousand.
MAX_EXPANSION = 200
FREE_BYTES = 16 * MB  # allowed on top of that, as for an array of zeros
FREE_GZIP_BYTES = MB  # less, since a slow parser may have to get through it


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """Open a file for reading, unpacking it if its content is gzip."""
    try:
        with path.open("rb") as raw:
            is_packed = raw.peek(2)[:2] == GZIP_MAGIC
            yield io.BufferedReader(_Unpacked(path, raw)) if is_packed else raw
    except FileNotFoundError:
        raise FileError(path, "there is no such file", "Check the path") from None
    except (EOFError, isal_zlib.error, igzip.BadGzipFile) as error:
        cause = f"its gzip data is cut off or damaged ({error})"
        raise FileError(path, cause, COPY_AGAIN) from None
    except OSError as error:
        cause = f"it cannot be read ({error.strerror or error})"
        raise FileError(path, cause, "Check the path and its permissions") from None


def read_head(path: Path) -> bytes:
    """The first few unpacked kilobytes, from which a format is recognised."""
    with open_input(path) as stream:
        return stream.read(io.DEFAULT_BUFFER_SIZE)


def is_gzip(path: Path) -> bool:
    """Whether the file's content is gzip, whatever its name."""
    with path.open("rb") as raw:
        return raw.read(2) == GZIP_MAGIC


def unpacked_limit(packed_bytes: int) -> int:
    """The most bytes that this many compressed ones may unpack to."""
    return FREE_BYTES + MAX_EXPANSION * packed_bytes


def expansion_error(path: Path, part: str) -> FileError:
    """The error for a `part` of the file that unpacks past `unpacked_limit`."""
    cause = f"{part} unpacks past the limit of {MAX_EXPANSION} times its size"
    remedy = "Check where the file came from; if it is sound, give it without compression"
    return FileError(path, cause, remedy)


class _Metered(io.RawIOBase):
    """Hands a file out in growing pieces, so that the count stays close to what was unpacked."""

    def __init__(self, raw: io.BufferedReader) -> None:
        self.raw, self.count = raw, 0

    def seekable(self) -> bool:
        return self.raw.seekable()

    def readinto(self, buffer: Any) -> int:
        size = self.raw.readinto(memoryview(buffer)[: 4096 + self.count // 16])
        self.count += size
        return size

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self.raw.seek(offset, whence)


class _Unpacked(io.RawIOBase):
    """The content of a gzip file, for as long as it stays within the limit."""

    def __init__(self, path: Path, raw: io.BufferedReader) -> None:
        self.path, self.packed, self.count = path, _Metered(raw), 0
        self.content = igzip.IGzipFile(fileobj=self.packed, mode="rb")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self.packed.seekable()

    def readinto(self, buffer: Any) -> int:
        size: int = self.content.readinto(memoryview(buffer)[: 1 << 16])  # copied within the cache
        self.count += size
        if self.count > FREE_GZIP_BYTES + MAX_EXPANSION * self.packed.count:
            raise expansion_error(self.path, "its gzip data")
        return size

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        while whence == os.SEEK_END and self.read(CHUNK_BYTES):
            pass  # the way to the end counts too
        return int(self.content.seek(offset, whence))


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` only if the block succeeds."""
    draft = path.with_name(f".isoflow-{os.urandom(6).hex()}.part")
    with naming_write_faults(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def whole_set(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """A place to write files that belong together. Once all are written, they replace those of
    `folder`, and any other of the `names` is removed."""
    with naming_write_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=folder) as drafts:
            yield Path(drafts)
            for name in names:
                if (draft := Path(drafts, name)).exists():
                    draft.replace(folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)


@contextmanager
def naming_write_faults(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into a FileError that says `path` cannot be written."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        remedy = "Choose a writable place with enough free space"
        raise FileError(path, f"it cannot be written ({reason})", remedy) from None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder. A fault in writing there says how to choose another."""
    with naming_write_faults(Path(os.environ.get("TMPDIR", "TMPDIR"))):
        scratch = tempfile.TemporaryDirectory(prefix="isoflow-")
    with scratch as name:
        try:
            yield Path(name)
        except FileError as error:
            if not Path(error.path).is_relative_to(name):
                raise
            remedy = "Point TMPDIR to a place with room"
            raise FileError(Path(name).parent, error.cause, remedy) from None


def write_text(path: Path, text: str) -> None:
    """Write the text as UTF-8, whole or not at all."""
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")


def work_file(key: str, kind: str, folder: Path = Path()) -> Path:
    """The path of a run's table in a task. `key` is the run's, and `kind` is such as "psms"."""
    return folder / f"{key}.{kind}.parquet"
