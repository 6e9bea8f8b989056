"""The reader for ProteoWizard's .ms1 text format."""

from collections.abc import Container, Iterator
from pathlib import Path

import numpy as np

from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN, open_input
from isoflow.spectra.spectrum import Spectrum


def read_ms1(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    if 1 not in levels:
        return
    for position, (line_number, lines) in enumerate(_scan_blocks(path)):
        try:
            yield _parse_scan(lines, position)
        except ValueError as error:
            cause = f"the scan at line {line_number} is damaged ({error})"
            raise FileError(path, cause, COPY_AGAIN) from None


def _scan_blocks(path: Path) -> Iterator[tuple[int, list[bytes]]]:
    start, block = 0, list[bytes]()
    with open_input(path) as stream:
        for number, line in enumerate(stream, start=1):
            if line.startswith(b"S"):
                if start:
                    yield start, block
                start, block = number, []
            block.append(line)
    # The format has no closing mark, so an unfinished line is the only sign of truncation.
    if block and not block[-1].endswith(b"\n"):
        raise FileError(path, "it is cut off in the middle of a line", COPY_AGAIN)
    if start:
        yield start, block


def _parse_scan(lines: list[bytes], position: int) -> Spectrum:
    info: dict[str, str] = {}
    rows = []
    for line in lines[1:]:
        if line.startswith(b"I"):
            _, key, value = line.decode(errors="replace").split(maxsplit=2)
            info[key] = value.strip()
        elif line.strip() and not line.startswith(b"D"):
            mz, intensity, *_ = line.split()
            rows.append((float(mz), float(intensity)))
    # msconvert leaves out a time of zero.
    time = info.get("RTime") or info.get("RetTime") or ("0" if position == 0 else None)
    if time is None:
        raise ValueError("it has no 'I RTime' line")
    peaks = np.array(rows).reshape(-1, 2)
    native_id = info.get("NativeID", f"index={position}")
    return Spectrum(native_id, position, 1, float(time), peaks[:, 0], peaks[:, 1])
