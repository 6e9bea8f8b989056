"""The Thermo reader: it takes a .raw file and gives its spectra, through an optional library.

That is Thermo's own where the user has accepted its licence, and else opentfraw.
"""

import logging
import os
import pickle
import signal
import struct
import subprocess
import sys
import tempfile
from collections.abc import Container, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO, NamedTuple

from isal import isal_zlib

from isoflow.core.errors import FileError, MissingExtraError
from isoflow.core.files import COPY_AGAIN, MB, naming_write_faults, open_input, scratch_folder
from isoflow.spectra.formats.binary import unpacked
from isoflow.spectra.formats.thermo.scans import MAX_LEVEL, MisreadError
from isoflow.spectra.formats.thermo.vendor import COMPLAINT, VENDOR_MODULE
from isoflow.spectra.spectrum import Spectrum

log = logging.getLogger(__name__)

MAGIC = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
HEADER = struct.Struct("<36xI108xI")  # the format's version, and the checksum
CHECKSUMMED_BYTES = 10 * MB
# Those that opentfraw is tested on. Of version 57 it loses charges and isolation widths.
VERSIONS = (63, 64, 66)
FIRST_VENDOR_VERSION = 66  # native-fisher-py opens no older one
STALL_SECONDS = 300
CONVERT = "Convert it to mzML with ProteoWizard's vendor reader (msconvert)"
INSTALL = "install isoflow's [thermo-vendor] extra (docs/thermo.md says how for an image)"
ACCEPT = (
    "accept Thermo's licence with --accept-vendor-licenses "
    "(--accept_vendor_licenses in the pipeline)"
)


class Library(NamedTuple):
    module: str
    name: str
    remedy: str  # where it fails


def is_thermo(head: bytes) -> bool:
    return head.startswith(MAGIC)


def is_available() -> bool:
    return find_spec("opentfraw") is not None


def has_vendor_library() -> bool:
    return find_spec(VENDOR_MODULE) is not None


def read_thermo(
    path: Path, levels: Container[int], accept_vendor_licenses: bool = False
) -> Iterator[Spectrum]:
    """The spectra of these MS levels. None is given until every scan has passed the checks."""
    if not (is_available() or has_vendor_library()):
        raise MissingExtraError(f"Reading {path}", "opentfraw", "thermo")
    version = _checked_version(path)
    library = _library_for(path, version, accept_vendor_licenses)
    with scratch_folder() as folder:
        held = folder / "spectra"
        with unpacked(path) as plain, naming_write_faults(held), held.open("wb") as stream:
            count = _read_in_worker(path, plain, levels, library, stream)
        with held.open("rb") as stream:
            yield from (pickle.load(stream) for _ in range(count))


def _library_for(path: Path, version: int, is_accepted: bool) -> Library:
    remedy = CONVERT
    if version >= FIRST_VENDOR_VERSION:
        if is_accepted and has_vendor_library():
            return Library(VENDOR_MODULE, "Thermo's library", CONVERT)
        steps = [INSTALL] * (not has_vendor_library()) + [ACCEPT] * (not is_accepted)
        remedy = f"{CONVERT}. Or, to read it with Thermo's own library, {' and '.join(steps)}"
    if version not in VERSIONS:
        known = ", ".join(map(str, VERSIONS))
        cause = f"it has version {version} of Thermo's format, and opentfraw reads only {known}"
        raise FileError(path, cause, remedy)
    if not is_available():
        raise FileError(path, "it needs opentfraw, from isoflow's [thermo] extra", remedy)
    return Library("opentfraw", "opentfraw", remedy)


def _checked_version(path: Path) -> int:
    with open_input(path) as stream:
        start = bytearray(stream.read(CHECKSUMMED_BYTES))
    if not is_thermo(bytes(start[: len(MAGIC)])) or len(start) < HEADER.size:
        raise FileError(path, "its Thermo header is cut off or damaged", COPY_AGAIN)
    version, checksum = HEADER.unpack_from(start)
    start[HEADER.size - 4 : HEADER.size] = bytes(4)  # the checksum leaves itself out
    if isal_zlib.adler32(start, 0) != checksum:
        raise FileError(path, "it is cut off or damaged (its checksum fails)", _copy_or(CONVERT))
    return int(version)


def _copy_or(remedy: str) -> str:
    return f"{COPY_AGAIN}. If it is whole, {remedy[0].lower()}{remedy[1:]}"


def _read_in_worker(
    path: Path, plain: Path, levels: Container[int], library: Library, output: BinaryIO
) -> int:
    """Read in a process of its own, since native code that aborts or hangs cannot be caught.

    Pickles the spectra to `output`, and gives their number.
    """
    wanted = [str(level) for level in range(1, MAX_LEVEL + 1) if level in levels]
    command = [sys.executable, "-P", "-m", __name__, library.module, str(STALL_SECONDS)]
    settings = {
        "PYTHONPATH": os.pathsep.join(sys.path),  # however this process found isoflow
        "OPENBLAS_NUM_THREADS": "1",  # each would take from the worker's memory limit
    }
    count = 0
    with tempfile.TemporaryFile() as printed:
        with subprocess.Popen(
            [*command, *wanted, str(plain)],
            stdout=subprocess.PIPE,
            stderr=printed,
            env=os.environ | settings,
        ) as worker:
            assert worker.stdout
            try:
                while isinstance(message := pickle.load(worker.stdout), Spectrum):
                    pickle.dump(message, output)
                    count += 1
            except (EOFError, pickle.UnpicklingError) as error:
                message = error
        printed.seek(0)
        complaint = next((line for line in printed if line.startswith(COMPLAINT)), b"")
    outcome = complaint.decode(errors="replace").strip()[:200] or message
    if not isinstance(outcome, list):
        raise _refusal(path, library, outcome, worker.returncode)
    if outcome:
        _warn_of_strays(path, outcome)
    return count


def _warn_of_strays(path: Path, scans: list[int]) -> None:
    log.warning(
        "%s: in %d of its MS/MS scans (the first is scan %d) the monoisotopic m/z lies outside the "
        "isolation window, which is a known fault of the firmware. The isolation target was used",
        *(path, len(scans), scans[0]),
    )


def _refusal(path: Path, library: Library, fault: Exception | str, status: int) -> FileError:
    if isinstance(fault, MisreadError):
        return FileError(path, f"{library.name} seems to misread it: {fault}", library.remedy)
    if isinstance(fault, str):
        cause = f"it is damaged, or of a kind that {library.name} cannot read ({fault})"
    elif status == -signal.SIGALRM:
        cause = f"{library.name} made no progress on it for {STALL_SECONDS} s"
    else:
        cause = f"{library.name} crashed on it, or ran out of memory (exit status {status})"
    return FileError(path, cause, _copy_or(library.remedy))
