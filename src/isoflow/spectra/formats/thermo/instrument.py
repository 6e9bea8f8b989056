"""The instrument that a Thermo file names.

It is read here because opentfraw only recognises parts of names, and takes an LTQ FT for an LTQ.
"""

import io
import re
import struct
from typing import BinaryIO

VERSION_AT, SAMPLE_NAMES_AT = 36, 1420
MASS_SPECTROMETER = 0  # among a file's devices, which include pumps and UV detectors
MAX_DEVICES = 64
MAX_CHARACTERS = 10_000
ANALYZER = re.compile(r"[ -]+Orbitrap(_MS)?$")  # as in "Q Exactive HF Orbitrap"


def thermo_instrument(stream: BinaryIO) -> str:
    """The model's name. Raises ValueError or struct.error if the file is not laid out as usual."""
    stream.seek(VERSION_AT)
    (version,) = _numbers(stream, "<I")
    stream.seek(SAMPLE_NAMES_AT)
    _texts(stream, 16)
    stream.seek(4, io.SEEK_CUR)
    _texts(stream, 15 if version >= 60 else 0)
    stream.seek(24, io.SEEK_CUR)  # the autosampler's record, which ends in its tray's name
    _texts(stream, 1)
    start = stream.tell()
    (n_devices,) = _numbers(stream, "<28xI")
    # Version 64 widened the addresses, and added to the run's header.
    table_at, entry, names_at = (816, "<i4xQ", 7588) if version >= 64 else (36, "<i4xI", 7420)
    stream.seek(start + table_at)
    devices = [_numbers(stream, entry) for _ in range(min(n_devices, MAX_DEVICES))]
    if not (headers := [address for kind, address in devices if kind == MASS_SPECTROMETER]):
        return ""
    stream.seek(headers[0] + names_at)
    name, model = _texts(stream, 2)
    model = model or name
    return ANALYZER.sub("", model) if "Exactive" in model else model


def _numbers(stream: BinaryIO, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))


def _texts(stream: BinaryIO, count: int) -> list[str]:
    texts = []
    for _ in range(count):
        (length,) = _numbers(stream, "<i")
        if length > MAX_CHARACTERS:
            raise ValueError(f"a name of {length} characters")
        texts.append(stream.read(2 * max(length, 0)).decode("utf-16-le"))
    return texts
