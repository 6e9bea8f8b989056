"""Which instrument measured a run, as its own file states it."""

import html
import re
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.core.files import open_input, read_head
from isoflow.spectra.formats.bruker import is_bruker
from isoflow.spectra.formats.headers import bruker_setting, document_head
from isoflow.spectra.formats.thermo import is_thermo
from isoflow.spectra.formats.thermo.instrument import thermo_instrument
from isoflow.spectra.instruments import find_model

FIRST_SPECTRUM = re.compile(r"<(?:\w+:)?(?:spectrum|scan)\s")
ELEMENT = re.compile(r"<(?:\w+:)?(cvParam|userParam|msModel)\s([^<>]*)>")
ATTRIBUTE = re.compile(r"""\b(accession|name|value)\s*=\s*("[^"]*"|'[^']*')""")


def instrument_name(path: Path) -> str:
    """The model's name, in the vocabulary's spelling if it has it. Empty if none is stated."""
    with suppress(ValueError, OverflowError, struct.error, sqlite3.Error, FileError):
        names = [name.strip() for name in _stated(path) if name.strip() and name.isprintable()]
        known = [model.name for name in names if (model := find_model(name))]
        return next(iter(known + names), "")
    return ""


def _stated(path: Path) -> Iterator[str]:
    if path.is_dir():
        yield bruker_setting(path, "InstrumentName") if is_bruker(path) else ""
    elif is_thermo(read_head(path)):
        with open_input(path) as stream:
            yield thermo_instrument(stream)
    else:
        yield from _in_document(FIRST_SPECTRUM.split(document_head(path), 1)[0])


def _in_document(head: str) -> Iterator[str]:
    """A converter that lacks the model's term gives its family's, with the name as a value."""
    for tag, attributes in ELEMENT.findall(head):
        given = {key: html.unescape(quoted[1:-1]) for key, quoted in ATTRIBUTE.findall(attributes)}
        if model := find_model(given.get("accession", "")):
            yield model.name
        elif tag == "msModel" or given.get("name", "").endswith("instrument model"):
            yield given.get("value", "")
