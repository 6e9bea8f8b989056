"""One spectrum, as every reader gives it."""

from dataclasses import dataclass

import numpy as np
import pybase64
from isal import isal_zlib

from isoflow.arrays import FloatArray


@dataclass(frozen=True)
class Spectrum:
    native_id: str
    position: int  # among all spectra of the file, from 0
    level: int
    rt: float  # minutes
    mz: FloatArray
    intensity: FloatArray
    is_centroided: bool = False  # False where the file does not say so
    precursor_mz: float = 0.0  # 0 where unknown, as is the charge
    precursor_charge: int = 0
    is_ion_trap: bool = False
    is_negative: bool = False
    faims_cv: float | None = None
    isolation_low: float = 0.0  # the isolation window in m/z; 0 where unknown
    isolation_high: float = 0.0


def decode_array(text: str, dtype: str, is_zlib: bool) -> FloatArray:
    """Numbers from the base64 text of an XML format. Raises ValueError if it is damaged."""
    try:
        raw = pybase64.b64decode(text, validate=True)
    except ValueError:
        raw = pybase64.b64decode("".join(text.split()), validate=True)
    if is_zlib and raw:
        try:
            raw = isal_zlib.decompress(raw)
        except isal_zlib.error as error:
            raise ValueError(f"its compressed peaks cannot be unpacked: {error}") from None
    return np.frombuffer(raw, dtype)
