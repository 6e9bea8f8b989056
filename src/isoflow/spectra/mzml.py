"""The mzML reader. It streams through the file and ignores the index, which is often stale."""

import re
from collections.abc import Container, Iterator
from copy import deepcopy
from functools import partial
from pathlib import Path

import numpy as np

from isoflow.arrays import FloatArray
from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN
from isoflow.spectra import acquisition
from isoflow.spectra.spectrum import Spectrum, decode_array
from isoflow.xmlstream import Chunks, Element, local_name, stream_elements

MS_LEVEL = "MS:1000511"
MS1_SPECTRUM = "MS:1000579"
CENTROID_SPECTRUM = "MS:1000127"
NEGATIVE_SCAN = "MS:1000129"
SCAN_START_TIME = "MS:1000016"
FILTER_STRING = "MS:1000512"
FAIMS_VOLTAGE = "MS:1001581"
INVERSE_MOBILITY = "MS:1002815"
DRIFT_TIME = "MS:1002476"
SELECTED_MZ = "MS:1000744"
ISOLATION_TARGET = "MS:1000827"
ISOLATION_BELOW = "MS:1000828"
ISOLATION_ABOVE = "MS:1000829"
CHARGE_STATE = "MS:1000041"
MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"
ZLIB = "MS:1000574"
NO_COMPRESSION = "MS:1000576"
DTYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
UNITS_PER_MINUTE = {"UO:0000031": 1, "minute": 1, "UO:0000010": 60, "second": 60}

LEVEL_TERM = re.compile(rb'"MS:1000511"[^>]*? value="(\d)"')

Terms = dict[str, Element]  # cvParam elements by accession


class UnsupportedError(Exception):
    """Valid mzML that cannot be used; holds the cause and the way out."""


def read_mzml(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    groups: dict[str, Terms] = {}
    analyzers: dict[str | None, str] = {}
    position = 0
    names = ("spectrum", "referenceableParamGroup", "instrumentConfiguration", "chromatogram")
    for element in stream_elements(path, *names, prefilter=partial(_blank_other_levels, levels)):
        name = local_name(element)
        if name == "referenceableParamGroup":
            groups[element.get("id", "")] = _terms(deepcopy(element), groups)
        elif name == "instrumentConfiguration":
            analyzers[element.get("id")] = " ".join(
                term.get("name", "")
                for analyzer in element.iter("{*}analyzer")
                for term in _terms(analyzer, groups).values()
            )
        elif name == "spectrum":
            try:
                spectrum = _parse_spectrum(element, position, groups, analyzers, levels)
            except UnsupportedError as error:
                raise FileError(path, *error.args) from None
            except ValueError as error:
                cause = f"spectrum '{element.get('id')}' is damaged ({error})"
                raise FileError(path, cause, COPY_AGAIN) from None
            position += 1
            if spectrum:
                yield spectrum


def _blank_other_levels(levels: Container[int], chunks: Chunks) -> Chunks:
    """Empty the spectra that plainly have another MS level, which halves the parser's work.

    Whatever is not recognised here, such as a spectrum that straddles two chunks, passes whole.
    """
    for chunk in chunks:
        pieces, done = [], 0
        start = chunk.find(b"<spectrum ")
        while start >= 0 and (stop := chunk.find(b"</spectrum>", start)) >= 0:
            level = LEVEL_TERM.search(chunk, start, min(start + 2000, stop))
            if (
                level
                and int(level[1]) not in levels
                and chunk.find(b"<spectrum ", start + 1, stop) < 0
            ):
                pieces += [chunk[done:start], b"<spectrum>"]
                done = stop
            start = chunk.find(b"<spectrum ", stop)
        yield b"".join([*pieces, chunk[done:]])


def _terms(element: Element | None, groups: dict[str, Terms], deep: bool = False) -> Terms:
    terms: Terms = {}
    if element is not None:
        walk = element.iter if deep else element.iterchildren
        for child in walk("{*}cvParam", "{*}referenceableParamGroupRef"):
            if accession := child.get("accession"):
                terms.setdefault(accession, child)
            else:
                terms.update(groups.get(child.get("ref", ""), {}))
    return terms


def _attribute(terms: Terms, accession: str, name: str = "value") -> str:
    return terms[accession].get(name, "") if accession in terms else ""


def _number(terms: Terms, accession: str) -> float:
    return float(_attribute(terms, accession) or 0)


def _parse_spectrum(
    element: Element,
    position: int,
    groups: dict[str, Terms],
    analyzers: dict[str | None, str],
    levels: Container[int],
) -> Spectrum | None:
    if len(element) == 0:
        return None
    terms = _terms(element, groups)
    level = int(_number(terms, MS_LEVEL)) or int(MS1_SPECTRUM in terms)
    if level not in levels:
        return None
    mz, intensity = _peaks(element, groups)
    if len(mz) == 0:
        return None
    terms |= _terms(element.find("{*}scanList"), groups, deep=True)
    if level == 1 and (INVERSE_MOBILITY in terms or DRIFT_TIME in terms):
        raise _mobility_error()
    precursor = _terms(element.find("{*}precursorList/{*}precursor"), groups, deep=True)
    selected, target = _number(precursor, SELECTED_MZ), _number(precursor, ISOLATION_TARGET)
    low, high = acquisition.isolation_window(
        target or selected, _number(precursor, ISOLATION_BELOW), _number(precursor, ISOLATION_ABOVE)
    )
    filter_string = _attribute(terms, FILTER_STRING) or _user_filter_string(element)
    analyzer = analyzers.get(_configuration(element), "")
    return Spectrum(
        native_id=element.get("id", f"index={position}"),
        position=position,
        level=level,
        rt=_minutes(terms),
        mz=mz,
        intensity=intensity,
        is_centroided=CENTROID_SPECTRUM in terms,
        precursor_mz=selected or target,
        precursor_charge=int(_number(precursor, CHARGE_STATE)),
        is_ion_trap=acquisition.is_ion_trap(filter_string, analyzer),
        is_negative=NEGATIVE_SCAN in terms,
        faims_cv=acquisition.faims_voltage(_attribute(terms, FAIMS_VOLTAGE), filter_string),
        isolation_low=low,
        isolation_high=high,
    )


def _user_filter_string(spectrum: Element) -> str:
    """OpenMS keeps the filter string as a userParam."""
    for parameter in spectrum.iter("{*}userParam"):
        if parameter.get("name") == "filter string":
            return parameter.get("value", "")
    return ""


def _configuration(spectrum: Element) -> str | None:
    for scan in spectrum.iter("{*}scan"):
        if own := scan.get("instrumentConfigurationRef"):
            return own
    run = next(spectrum.iterancestors("{*}run"), spectrum)
    return run.get("defaultInstrumentConfigurationRef")


def _minutes(terms: Terms) -> float:
    for name in ("unitAccession", "unitName"):
        if (unit := _attribute(terms, SCAN_START_TIME, name)) in UNITS_PER_MINUTE:
            return float(_attribute(terms, SCAN_START_TIME)) / UNITS_PER_MINUTE[unit]
    raise UnsupportedError(
        "a spectrum has no scan start time in minutes or seconds",
        "Convert the original file again with msconvert",
    )


def _peaks(spectrum: Element, groups: dict[str, Terms]) -> tuple[FloatArray, FloatArray]:
    arrays: dict[str, FloatArray] = {MZ_ARRAY: np.empty(0), INTENSITY_ARRAY: np.empty(0)}
    for element in spectrum.iter("{*}binaryDataArray"):
        terms = _terms(element, groups)
        for kind in arrays.keys() & terms.keys():
            arrays[kind] = values = _decode(element, terms)
            stated = element.get("arrayLength") or spectrum.get("defaultArrayLength")
            if stated and int(stated) != len(values):
                raise ValueError(f"it holds {len(values)} values where it states {stated}")
        if arrays.keys().isdisjoint(terms):
            names = " ".join(f"{term.get('name')} {term.get('value')}" for term in terms.values())
            if "mobility" in names or "drift time" in names:
                raise _mobility_error()
    mz, intensity = arrays.values()
    if len(mz) != len(intensity):
        raise ValueError(f"it has {len(mz)} m/z values and {len(intensity)} intensities")
    return mz, intensity


def _decode(element: Element, terms: Terms) -> FloatArray:
    for accession, term in terms.items():
        if accession not in (ZLIB, NO_COMPRESSION) and "compression" in term.get("name", ""):
            raise UnsupportedError(
                f"its peaks use '{term.get('name')}', which isoflow does not read",
                "Add --force_msconvert to the pipeline, or --force-msconvert to the command",
            )
    dtype = next((DTYPES[accession] for accession in terms if accession in DTYPES), None)
    if dtype is None:
        raise ValueError("a peak array does not state its number type")
    return decode_array(element.findtext("{*}binary") or "", dtype, ZLIB in terms)


def _mobility_error() -> UnsupportedError:
    return UnsupportedError(
        "it holds ion mobility data, which isoflow does not read",
        "Export it with the mobility scans of each frame summed into one spectrum",
    )
