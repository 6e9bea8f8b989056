"""Opening users' files, and writing ours whole or not at all."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from isal import igzip, isal_zlib

from isoflow.errors import FileError

GZIP_MAGIC = b"\x1f\x8b"
COPY_AGAIN = "Copy or export the file again"


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """Open a file for reading, unpacking it if its content is gzip."""
    try:
        with path.open("rb") as raw:
            is_packed = raw.peek(2)[:2] == GZIP_MAGIC
            yield cast(BinaryIO, igzip.IGzipFile(fileobj=raw)) if is_packed else raw
    except FileNotFoundError:
        raise FileError(path, "there is no such file", "Check the path") from None
    except (EOFError, isal_zlib.error, igzip.BadGzipFile) as error:
        raise FileError(
            path, f"its gzip data is cut off or damaged ({error})", COPY_AGAIN
        ) from None
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
        raise FileError(path, cause, "Check the path and its permissions") from None


def read_head(path: Path) -> bytes:
    """The first few unpacked kilobytes, from which a format is recognised."""
    with open_input(path) as stream:
        return stream.read(io.DEFAULT_BUFFER_SIZE)


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` only if the block succeeds."""
    draft = path.with_name(f".isoflow-{secrets.token_hex(6)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        remedy = "Choose a writable place with enough free space"
        raise FileError(path, f"it cannot be written ({reason})", remedy) from None


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")
