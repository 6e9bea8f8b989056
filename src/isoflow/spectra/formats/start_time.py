"""When a run's acquisition began, as its own file states it."""

import re
import sqlite3
import struct
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from isoflow.core.files import open_input, read_head
from isoflow.spectra.formats.bruker import is_bruker
from isoflow.spectra.formats.bruker.tdf import TABLES
from isoflow.spectra.formats.names import format_suffix
from isoflow.spectra.formats.thermo import is_thermo
from isoflow.tabular.text import encoding_of

HEAD_BYTES = 1 << 20
MZML_STAMP = re.compile(r"""<(?:\w+:)?run\s[^>]*?startTimeStamp\s*=\s*["']([^"']*)""")
THERMO_STAMP = struct.Struct("<40xQ")  # in tenths of a microsecond since 1601
THERMO_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)
FIRST_YEAR = 1990  # converters that know no time write an earlier one


def start_time(path: Path) -> datetime | None:
    """The run's start in UTC, the zone assumed if none is stated. mzXML and .ms1 have no start."""
    with suppress(ValueError, OverflowError, struct.error, sqlite3.Error):
        if (stated := _stated(path)) and stated.year >= FIRST_YEAR:
            return stated.replace(tzinfo=stated.tzinfo or UTC, microsecond=0).astimezone(UTC)
    return None


def _stated(path: Path) -> datetime | None:
    if path.is_dir():
        return _stated_by_bruker(path) if is_bruker(path) else None
    if is_thermo(head := read_head(path)):
        return THERMO_EPOCH + timedelta(microseconds=THERMO_STAMP.unpack_from(head)[0] // 10)
    head = _start_of_document(path)
    found = MZML_STAMP.search(head.decode(encoding_of(head), errors="replace"))
    return datetime.fromisoformat(found[1].strip()) if found else None


def _stated_by_bruker(folder: Path) -> datetime | None:
    """One row is asked for, since opening the folder as a `Tdf` reads all frames' records."""
    address = f"{(folder / TABLES).resolve().as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        query = "SELECT Value FROM GlobalMetadata WHERE Key = 'AcquisitionDateTime'"
        row = database.execute(query).fetchone()
    return datetime.fromisoformat(str(row[0])) if row else None


def _start_of_document(path: Path) -> bytes:
    if format_suffix(path) == ".mzmlb":
        from isoflow.spectra.formats.mzml.mzmlb import start_of_document

        return start_of_document(path)
    with open_input(path) as stream:
        return stream.read(HEAD_BYTES)
