"""The reader for ProteoWizard's .ms1 text format."""

from codecs import BOM_UTF8
from collections.abc import Container, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN, open_input
from isoflow.spectra.spectrum import MAX_PEAKS, Spectrum, naming_faults

MAX_LINE_BYTES = 1 << 16


def read_ms1(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    if 1 not in levels:
        return
    for position, (line_number, lines) in enumerate(_scan_blocks(path)):
        with naming_faults(path, f"the scan at line {line_number}"):
            yield _parse_scan(lines, position)


def _scan_blocks(path: Path) -> Iterator[tuple[int, list[bytes]]]:
    start, block = 0, list[bytes]()
    for number, line in _lines(path):
        if line.startswith(b"S"):
            if start:
                yield start, block
            start, block = number, []
        if start:
            block.append(line)
        elif line.strip() and not line.startswith(b"H"):
            raise FileError(path, f"line {number} belongs to no scan", COPY_AGAIN)
        if len(block) > MAX_PEAKS:
            cause = f"the scan at line {start} goes on past the limit of {MAX_PEAKS:,} lines"
            raise FileError(path, cause, COPY_AGAIN)
    if start:
        yield start, block


def _lines(path: Path) -> Iterator[tuple[int, bytes]]:
    with open_input(path) as stream:
        for number, line in enumerate(iter(partial(stream.readline, MAX_LINE_BYTES), b""), start=1):
            # The format has no closing mark, so an unfinished line is the only sign of truncation.
            if not line.endswith(b"\n"):
                cause = "it is cut off in the middle of a line"
                if len(line) == MAX_LINE_BYTES:
                    cause = f"line {number} goes on past the limit of {MAX_LINE_BYTES:,} bytes"
                raise FileError(path, cause, COPY_AGAIN)
            yield number, line.removeprefix(BOM_UTF8)


def _parse_scan(lines: list[bytes], position: int) -> Spectrum:
    info: dict[str, str] = {}
    rows = []
    for line in lines[1:]:
        if line.startswith(b"I"):
            _, key, *value = line.decode(errors="replace").split()
            if key in info and key in ("RTime", "RetTime"):
                raise ValueError("it has two retention times")
            info[key] = " ".join(value)
        elif line.strip() and not line.startswith(b"D"):
            mz, intensity, *_ = line.split()
            rows.append((float(mz), float(intensity)))
    # msconvert leaves out a retention time of zero.
    rt = info.get("RTime") or info.get("RetTime") or ("0" if position == 0 else None)
    if rt is None:
        raise ValueError("it has no 'I RTime' line")
    peaks = np.array(rows).reshape(-1, 2)
    native_id = info.get("NativeID", f"index={position}")
    return Spectrum(native_id, position, 1, float(rt), peaks[:, 0], peaks[:, 1])
