"""Converting to mzML with ProteoWizard."""

import re
import shutil
import subprocess
from pathlib import Path

from isoflow.core.errors import FileError, IsoflowError
from isoflow.spectra.formats.names import VENDOR_SUFFIXES, format_suffix

COMPLAINT = re.compile(
    r"^(?:error\b|\[\w+::\w+.*\]|.*\bexception\b).*", re.IGNORECASE | re.MULTILINE
)
# Some builds complain on standard output, amid file names that could hold any word.
STDOUT_COMPLAINT = re.compile(r"^(?:\[ReaderFail\]|Error ).*", re.MULTILINE)
NO_READER = re.compile(r"\] ([^\]\n]*reader not implemented.*)")


def msconvert_version() -> str:
    """The ProteoWizard release on the PATH, or 'unknown'. It is an error if there is none."""
    program = shutil.which("msconvert")
    if program is None:
        raise IsoflowError(
            "Some runs need ProteoWizard's msconvert, which is not on the PATH. Install it, give "
            "them as mzML, or use a container profile such as -profile docker, with "
            "--accept_vendor_licenses for vendor files."
        )
    result = subprocess.run([program, "--help"], capture_output=True, check=False)
    found = re.search(rb"ProteoWizard release: (\d[\w.-]*)", result.stdout + result.stderr)
    return found[1].decode() if found else "unknown"


def convert_to_mzml(source: Path, folder: Path) -> Path:
    """Write `source` as mzML into `folder`, and make sure that msconvert finished."""
    program = shutil.which("msconvert")
    if program is None:
        cause = "it needs ProteoWizard's msconvert, which is not on the PATH"
        remedy = _or_thermo_extras(source, "Install ProteoWizard, or give the run as mzML")
        raise FileError(source, cause, remedy)
    target = folder / "converted.mzML"
    command = [program, str(source.absolute()), "--mzML", "--64", "--zlib"]
    command += ["--outdir", str(folder), "--outfile", target.name]
    if format_suffix(source) in VENDOR_SUFFIXES:
        command += ["--filter", "peakPicking vendor msLevel=1-"]
    command += ["--combineIonMobilitySpectra"]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    # msconvert can exit 0 after an error, with the output missing, cut off or short of spectra.
    complaints = STDOUT_COMPLAINT.findall(result.stdout)
    if missing := NO_READER.search(result.stdout + result.stderr):
        cause = f"the msconvert on the PATH has no reader for its format ({missing[1].strip()})"
        remedy = "Convert it with a msconvert that has the vendors' readers"
        raise FileError(source, cause, _or_thermo_extras(source, remedy))
    if result.returncode or complaints or COMPLAINT.search(result.stderr) or not _is_closed(target):
        words = " ".join([*complaints, result.stderr]).split()
        said = " ".join(words)[:400] or "it left no complete output"
        raise FileError(
            source,
            f"msconvert failed on it ({said})",
            "Check that the file is whole; vendor files need a msconvert with the vendors' readers",
        )
    return target


def _or_thermo_extras(source: Path, remedy: str) -> str:
    is_thermo = format_suffix(source) == ".raw" and source.is_file()
    extras = ". isoflow reads Thermo files itself with its [thermo] and [thermo-vendor] extras"
    return remedy + extras * is_thermo


def _is_closed(mzml: Path) -> bool:
    if not mzml.is_file():
        return False
    with mzml.open("rb") as stream:
        stream.seek(max(mzml.stat().st_size - 100, 0))
        return stream.read().rstrip().endswith((b"</indexedmzML>", b"</mzML>"))
