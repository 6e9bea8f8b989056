"""What runs state before their spectra, read without opening them as a whole."""

import sqlite3
from contextlib import closing
from pathlib import Path

from isoflow.core.files import open_input
from isoflow.spectra.formats.bruker.tdf import TABLES
from isoflow.spectra.formats.names import format_suffix
from isoflow.tabular.text import encoding_of

HEAD_BYTES = 1 << 20


def bruker_setting(folder: Path, key: str) -> str:
    """One row is asked for, since opening the folder as a `Tdf` reads all frames' records."""
    address = f"{(folder / TABLES).resolve().as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        row = database.execute("SELECT Value FROM GlobalMetadata WHERE Key = ?", [key]).fetchone()
    return str(row[0] or "") if row else ""


def document_head(path: Path) -> str:
    """The start of a run's XML."""
    if format_suffix(path) == ".mzmlb":
        from isoflow.spectra.formats.mzml.mzmlb import start_of_document

        head = start_of_document(path)
    else:
        with open_input(path) as stream:
            head = stream.read(HEAD_BYTES)
    return head.decode(encoding_of(head), errors="replace")
