"""When a run's acquisition began, as its own file states it."""

import re
import sqlite3
import struct
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from isoflow.core.files import read_head
from isoflow.spectra.formats.bruker import is_bruker
from isoflow.spectra.formats.headers import bruker_setting, document_head
from isoflow.spectra.formats.thermo import is_thermo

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
        stated = is_bruker(path) and bruker_setting(path, "AcquisitionDateTime")
        return datetime.fromisoformat(stated) if stated else None
    if is_thermo(head := read_head(path)):
        return THERMO_EPOCH + timedelta(microseconds=THERMO_STAMP.unpack_from(head)[0] // 10)
    found = MZML_STAMP.search(document_head(path))
    return datetime.fromisoformat(found[1].strip()) if found else None
