"""The peak arrays of an mzML spectrum, whether in its text or in mzMLb's datasets."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoflow.core.arrays import FloatArray
from isoflow.spectra.formats import binary
from isoflow.spectra.formats.mzml.terms import Terms
from isoflow.spectra.spectrum import UnsupportedError, mobility_error
from isoflow.tabular.xml_stream import Element

MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"
DATASET = "MS:1002841"
DATASET_OFFSET = "MS:1002842"
DATASET_LENGTH = "MS:1002843"
DTYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}

ReadDataset = Callable[[str, int, int], NDArray[Any]]  # from its name, an offset and a length
Texts = dict[Element, bytes]  # the base64 text of a template's <binary> elements


class Compression(NamedTuple):
    packing: str = ""
    numpress: str = ""
    prediction: str = ""
    layout: str = ""


COMPRESSIONS = {
    "MS:1000576": Compression(),
    "MS:1000574": Compression(packing="zlib"),
    "MS:1002312": Compression(numpress="linear"),
    "MS:1002313": Compression(numpress="pic"),
    "MS:1002314": Compression(numpress="slof"),
    "MS:1002746": Compression(packing="zlib", numpress="linear"),
    "MS:1002747": Compression(packing="zlib", numpress="pic"),
    "MS:1002748": Compression(packing="zlib", numpress="slof"),
    "MS:1003088": Compression(packing="zlib"),  # truncation leaves nothing to undo
    "MS:1003089": Compression(packing="zlib", prediction="delta"),
    "MS:1003090": Compression(packing="zlib", prediction="linear"),
    "MS:1003780": Compression(packing="zstd"),
    "MS:1003781": Compression(packing="zstd", layout="shuffled"),
    "MS:1003782": Compression(packing="zstd", layout="dictionary"),
    "MS:1003783": Compression(packing="zstd", numpress="linear"),
    "MS:1003784": Compression(packing="zstd", numpress="pic"),
    "MS:1003785": Compression(packing="zstd", numpress="slof"),
}
PACKINGS = {"zlib": binary.inflate, "zstd": binary.unpack_zstd}
LAYOUTS = {"shuffled": binary.unshuffle, "dictionary": binary.from_dictionary}
KNOWN_TERMS = {MZ_ARRAY, INTENSITY_ARRAY, *DTYPES, *COMPRESSIONS}
USE_ZLIB = "Convert the original file again with zlib compression"
ENCODING_WORDS = re.compile("compression|encoding|prediction")


class PeakArray:
    """A <binaryDataArray>, with the kind, number type and compression that its terms state."""

    def __init__(self, element: Element, terms: Terms) -> None:
        self.element, self.terms = element, terms
        self.kinds = [kind for kind in (MZ_ARRAY, INTENSITY_ARRAY) if kind in terms]
        self.binaries = list(element.iterchildren("{*}binary"))
        self.dtype = next((DTYPES[accession] for accession in terms if accession in DTYPES), None)

    @cached_property
    def compression(self) -> Compression:
        return _compression(self.terms)


def read_peaks(
    spectrum: Element, found: list[PeakArray], texts: Texts, read_dataset: ReadDataset | None
) -> tuple[FloatArray, FloatArray, FloatArray | None]:
    """The m/z values and intensities, empty where there are no arrays, and any 1/K0 values."""
    mobility = None
    arrays: dict[str, FloatArray] = {MZ_ARRAY: np.empty(0), INTENSITY_ARRAY: np.empty(0)}
    for array in found:
        element, terms = array.element, array.terms
        for kind in array.kinds:
            # A lost stretch of text can leave well-formed XML, with two arrays or spectra as one.
            if len(arrays[kind]) or len(array.kinds) > 1:
                raise ValueError("it does not have one m/z array and one intensity array")
            arrays[kind] = values = _decode(array, texts, read_dataset)
            stated = element.get("arrayLength") or spectrum.get("defaultArrayLength")
            if stated and int(stated) != len(values):
                raise ValueError(f"it holds {len(values)} values where it states {stated}")
        if not array.kinds:
            names = " ".join(f"{term.get('name')} {term.get('value')}" for term in terms.values())
            if "inverse reduced ion mobility" in names:
                mobility = _decode(array, texts, read_dataset)
            elif "mobility" in names or "drift time" in names:
                raise mobility_error()
    mz, intensity = arrays.values()
    if len(mz) != len(intensity):
        raise ValueError(f"it has {len(mz)} m/z values and {len(intensity)} intensities")
    if mobility is not None and len(mobility) != len(mz):
        raise ValueError(f"it has {len(mz)} m/z values and {len(mobility)} mobilities")
    return mz, intensity, mobility


def _decode(array: PeakArray, texts: Texts, read_dataset: ReadDataset | None) -> FloatArray:
    compression = array.compression
    if DATASET not in array.terms:
        if len(array.binaries) > 1:
            raise ValueError("two of its arrays run together")
        encoded = (texts.get(node) or node.text or "" for node in array.binaries)
        raw = b"".join(map(binary.from_base64, encoded))
        raw = PACKINGS[compression.packing](raw) if compression.packing else raw
        if compression.numpress:
            values = _numpress(raw, compression)
        else:
            values = _numbers(raw, array.dtype, compression)
    elif read_dataset:
        values = _from_dataset(array, read_dataset)
    else:
        raise UnsupportedError("has its peaks in an mzMLb file", "Give that file itself")
    if compression.prediction:
        from isoflow.spectra.formats.mzml.prediction import undo_prediction

        values = undo_prediction(values.copy(), compression.prediction == "linear")
    return values


def _compression(terms: Terms) -> Compression:
    for accession in terms.keys() - KNOWN_TERMS:
        if ENCODING_WORDS.search(name := terms.text(accession, "name")):
            raise UnsupportedError(f"uses '{name}', which isoflow does not read", USE_ZLIB)
    stated = [COMPRESSIONS[accession] for accession in terms if accession in COMPRESSIONS]
    # Older files have one term for numpress and another for zlib.
    return stated[0] if len(stated) == 1 else Compression(*map(max, zip(*stated, strict=True)))


def _from_dataset(array: PeakArray, read_dataset: ReadDataset) -> FloatArray:
    element, terms, compression = array.element, array.terms, array.compression
    if compression.layout:
        cause = "has shuffled or dictionary-encoded datasets, which isoflow reads only in mzML"
        raise UnsupportedError(cause, USE_ZLIB)
    name, offset = terms.text(DATASET), int(terms.text(DATASET_OFFSET))
    length = int(terms.text(DATASET_LENGTH))
    if compression.numpress:
        raw = read_dataset(name, offset, int(element.get("encodedLength") or 0) or length).tobytes()
        if compression.packing:
            with suppress(ValueError):  # the term may stand for HDF5's own filter, already undone
                raw = PACKINGS[compression.packing](raw)
        return _numpress(raw, compression)
    values = read_dataset(name, offset, length)
    if values.dtype.kind not in "fi" or values.itemsize not in (4, 8):
        raise ValueError(f"its dataset '{name}' does not hold numbers of 32 or 64 bits")
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _numbers(raw: bytes, dtype: str | None, compression: Compression) -> FloatArray:
    if dtype is None:
        raise ValueError("a peak array does not state its number type")
    if compression.layout:
        raw = LAYOUTS[compression.layout](raw, np.dtype(dtype).itemsize)
    return np.frombuffer(raw, dtype)


def _numpress(raw: bytes, compression: Compression) -> FloatArray:
    from isoflow.spectra.formats.mzml.numpress import decode_numpress

    return decode_numpress(raw, compression.numpress)
