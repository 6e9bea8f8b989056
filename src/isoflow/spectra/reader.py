"""Reading a run of any format into its map and its MS/MS spectra."""

import logging
import math
import tempfile
from collections.abc import Callable, Container, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN, read_head
from isoflow.spectra.centroid import centroided
from isoflow.spectra.formats import DIRECT_SUFFIXES, format_suffix
from isoflow.spectra.ms1 import read_ms1
from isoflow.spectra.msconvert import convert_to_mzml
from isoflow.spectra.mzml import read_mzml
from isoflow.spectra.mzxml import read_mzxml
from isoflow.spectra.peakmap import PeakMap
from isoflow.spectra.spectrum import Spectrum
from isoflow.tables import MSMS

log = logging.getLogger(__name__)

Reader = Callable[[Path, Container[int]], Iterator[Spectrum]]
MAX_MZ = 100_000


def read_spectra(
    path: Path, levels: Container[int], force_msconvert: bool = False
) -> Iterator[Spectrum]:
    """The centroided spectra of these MS levels that have peaks, in the file's order."""
    reader = None if path.is_dir() else _recognise(path)
    if reader and not force_msconvert:
        yield from _cleaned(path, reader(path, levels))
        return
    with tempfile.TemporaryDirectory(prefix="isoflow-") as folder:
        converted = convert_to_mzml(path, Path(folder))
        try:
            yield from _cleaned(converted, read_mzml(converted, levels))
        except FileError as error:
            raise FileError(path, f"after msconvert, {error.cause}", error.remedy) from None


def build_map(path: Path, spectra: list[Spectrum]) -> PeakMap:
    """The map of the MS1 scans among `spectra`, which came from `path`."""
    scans = [spectrum for spectrum in spectra if spectrum.level == 1]
    if not scans:
        remedy = "Give the original run, converted with its MS1 scans"
        if "calibrated" in path.name.lower():
            remedy = "It looks like MSFragger's calibrated copy; give the original run"
        raise FileError(path, "it has no MS1 scans with peaks", remedy)
    if len({scan.faims_cv for scan in scans}) > 1:
        cause = "it interleaves several FAIMS voltages"
        raise FileError(path, cause, "Split it into one file for each voltage")
    if len(scans) > 1 and len({scan.rt for scan in scans}) == 1:
        cause = "all its MS1 scans have the same retention time"
        raise FileError(path, cause, "Convert the original file again with msconvert")
    scans = _without_interleaved(path, scans, "ion-trap", lambda scan: scan.is_ion_trap)
    scans = _without_interleaved(path, scans, "negative-mode", lambda scan: scan.is_negative)
    return PeakMap.from_spectra(scans)


def build_msms(spectra: list[Spectrum]) -> pa.Table:
    scans = [spectrum for spectrum in spectra if spectrum.level == 2]
    attributes = {name: name for name in MSMS.schema.names} | {"rt_min": "rt"}
    return MSMS.build(
        {column: [getattr(scan, name) for scan in scans] for column, name in attributes.items()}
    )


def _recognise(path: Path) -> Reader | None:
    head = read_head(path).removeprefix(b"\xef\xbb\xbf").lstrip()
    if not head:
        raise FileError(path, "it is empty", COPY_AGAIN)
    if head.startswith(b"<"):
        if b"<mzML" in head or b"<indexedmzML" in head:
            return read_mzml
        if b"<mzXML" in head or b"<msRun" in head:
            return read_mzxml
    suffix = format_suffix(path)
    if suffix == ".ms1" and head.startswith((b"H", b"S")):
        return read_ms1
    if suffix in DIRECT_SUFFIXES:
        cause = f"its content is not what its name says ({suffix})"
        raise FileError(path, cause, "Check that it is the right file, or export it again")
    return None


def _cleaned(path: Path, spectra: Iterator[Spectrum]) -> Iterator[Spectrum]:
    for spectrum in spectra:
        is_sound = (
            math.isfinite(spectrum.rt)
            and np.all(abs(spectrum.mz) < MAX_MZ)
            and np.all(abs(spectrum.intensity) <= np.finfo(np.float32).max)
        )
        if not is_sound:
            cause = f"spectrum '{spectrum.native_id}' holds impossible numbers"
            raise FileError(path, cause, COPY_AGAIN)
        spectrum = centroided(spectrum)
        if len(spectrum.mz):
            yield spectrum


def _without_interleaved(
    path: Path, scans: list[Spectrum], kind: str, is_of_kind: Callable[[Spectrum], bool]
) -> list[Spectrum]:
    """Leave out scans of a second kind, which would break every trace of the first."""
    others = [scan for scan in scans if not is_of_kind(scan)]
    if not others:
        log.warning("%s: all MS1 scans are %s scans, which isoflow is not made for", path, kind)
        return scans
    if len(others) < len(scans):
        log.warning("%s: left out %d %s MS1 scans", path, len(scans) - len(others), kind)
    return others
