"""Reading a result file line by line."""

import io
from collections.abc import Iterator
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.core.files import open_input, read_head
from isoflow.identify.imported.readers.records import EXPORT_AGAIN
from isoflow.tabular.text import encoding_of

MAX_LINE = 1 << 24  # characters


def read_lines(path: Path) -> Iterator[str]:
    """Each line with its newline. Only descriptions hold more than ASCII, so none is refused."""
    encoding = encoding_of(read_head(path))
    with open_input(path) as stream:
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        while line := text.readline(MAX_LINE):
            if len(line) == MAX_LINE or "\0" in line:
                raise FileError(path, "it holds something other than lines of text", EXPORT_AGAIN)
            yield line
