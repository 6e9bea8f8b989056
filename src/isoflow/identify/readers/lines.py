"""Reading a result file line by line."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path

from isoflow.errors import FileError
from isoflow.files import open_input, read_head
from isoflow.identify.readers.records import EXPORT_AGAIN

MAX_LINE = 1 << 24  # characters


def encoding_of(head: bytes) -> str:
    return "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def read_lines(path: Path) -> Iterator[str]:
    """Each line with its newline. Only descriptions hold more than ASCII, so none is refused."""
    encoding = encoding_of(read_head(path))
    with open_input(path) as stream:
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        while line := text.readline(MAX_LINE):
            if len(line) == MAX_LINE or "\0" in line:
                raise FileError(path, "it holds something other than lines of text", EXPORT_AGAIN)
            yield line
