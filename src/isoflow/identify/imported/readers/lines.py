"""Reading a result file line by line."""

import io
from collections.abc import Iterator
from pathlib import Path

from isoflow.core.files import open_input, read_head
from isoflow.identify.imported.readers.records import damaged
from isoflow.tabular.text import encoding_of

MAX_LINE = 1 << 24  # characters


def read_lines(path: Path) -> Iterator[str]:
    """Each line with its newline. Undecodable bytes, found only in descriptions, are replaced."""
    encoding = encoding_of(read_head(path))
    with open_input(path) as stream:
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        while line := text.readline(MAX_LINE):
            if len(line) == MAX_LINE or "\0" in line:
                raise damaged(path, "it holds something other than lines of text")
            yield line
