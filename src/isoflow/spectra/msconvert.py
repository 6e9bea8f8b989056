"""Converting to mzML with ProteoWizard."""

import re
import shutil
import subprocess
from pathlib import Path

from isoflow.errors import FileError
from isoflow.spectra.formats import VENDOR_SUFFIXES, format_suffix

COMPLAINT = re.compile(
    r"^(?:error\b|\[\w+::\w+.*\]|.*\bexception\b).*", re.IGNORECASE | re.MULTILINE
)


def convert_to_mzml(source: Path, folder: Path) -> Path:
    """Write `source` as mzML into `folder`, and make sure that msconvert finished."""
    program = shutil.which("msconvert")
    if program is None:
        raise FileError(
            source,
            "it needs ProteoWizard's msconvert, which is not on the PATH",
            "Install ProteoWizard, or give the run as mzML",
        )
    target = folder / "converted.mzML"
    command = [program, str(source.absolute()), "--mzML", "--64", "--zlib"]
    command += ["--outdir", str(folder), "--outfile", target.name]
    if format_suffix(source) in VENDOR_SUFFIXES:
        command += ["--filter", "peakPicking vendor msLevel=1-"]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    # msconvert can exit 0 after an error, with the output missing, cut off or short of spectra.
    complaints = COMPLAINT.findall(result.stderr)
    if result.returncode or complaints or not _is_closed(target):
        said = " ".join(result.stderr.split())[:400] or "it left no complete output"
        raise FileError(
            source,
            f"msconvert failed on it ({said})",
            "Check that the file is whole; vendor files need a msconvert with the vendors' readers",
        )
    return target


def _is_closed(mzml: Path) -> bool:
    if not mzml.is_file():
        return False
    with mzml.open("rb") as stream:
        stream.seek(max(mzml.stat().st_size - 100, 0))
        return stream.read().rstrip().endswith((b"</indexedmzML>", b"</mzML>"))
