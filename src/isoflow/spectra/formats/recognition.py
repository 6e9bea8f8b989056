"""Telling from a file's content which reader it needs."""

from collections.abc import Callable, Container, Iterator
from functools import partial
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN, read_head
from isoflow.spectra.formats.ms1 import read_ms1
from isoflow.spectra.formats.mzml.reader import read_mzml
from isoflow.spectra.formats.mzxml import read_mzxml
from isoflow.spectra.formats.names import DIRECT_SUFFIXES, SUFFIXES, format_suffix
from isoflow.spectra.spectrum import Spectrum
from isoflow.tabular.text import UTF8, encoding_of

Reader = Callable[[Path, Container[int]], Iterator[Spectrum]]
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"


def recognise(path: Path, accept_vendor_licenses: bool = False) -> Reader | None:
    """The reader for a file's content, or None if only msconvert may know it."""
    if path.is_dir():
        from isoflow.spectra.formats.bruker import is_bruker, read_bruker

        return read_bruker if is_bruker(path) else None
    head, suffix = read_head(path), format_suffix(path)
    if not head.strip():
        raise FileError(path, "it is empty", COPY_AGAIN)
    if head.startswith(HDF5_MAGIC) and suffix != ".mz5":
        from isoflow.spectra.formats.mzml.mzmlb import read_mzmlb

        return read_mzmlb
    if suffix not in DIRECT_SUFFIXES:
        from isoflow.spectra.formats import thermo

        if thermo.is_thermo(head) and (thermo.is_available() or thermo.has_vendor_library()):
            return partial(thermo.read_thermo, accept_vendor_licenses=accept_vendor_licenses)
    encoding = encoding_of(head)
    text = head.decode(encoding, errors="replace").lstrip()
    if text.startswith("<"):
        if "<mzML" in text or "<indexedmzML" in text:
            return read_mzml
        if "<mzXML" in text or "<msRun" in text:
            return read_mzxml
    if suffix == ".ms1" and text.startswith(("H", "S")):
        if encoding != UTF8:
            cause = f"it is {encoding[:6].upper()} text"
            raise FileError(path, cause, "Save it as UTF-8, or give the original")
        return read_ms1
    if suffix in DIRECT_SUFFIXES:
        cause = f"its content is not what its name says ({suffix})"
        raise FileError(path, cause, "Check that it is the right file, or export it again")
    return None


def check_convertible(path: Path) -> None:
    """Refuse at once what msconvert would work on in vain."""
    if format_suffix(path) not in SUFFIXES:
        cause = "it is not a run in a format that isoflow knows"
        remedy = f"Give one of {', '.join(SUFFIXES)}, or try msconvert on it with --force-msconvert"
        raise FileError(path, cause, remedy)
