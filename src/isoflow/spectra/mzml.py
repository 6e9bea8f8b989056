"""The mzML reader. It streams through the file and ignores the index, which is often stale."""

import re
from collections import deque
from collections.abc import Callable, Container, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from isoflow.spectra import acquisition
from isoflow.spectra.mzml_peaks import ReadDataset, read_peaks
from isoflow.spectra.mzml_terms import UNITS_PER_MINUTE, Groups, Terms
from isoflow.spectra.spectrum import (
    ScanWindows,
    Spectrum,
    UnsupportedError,
    mobility_error,
    naming_faults,
    warn_of_missing,
)
from isoflow.tabular.xml_stream import (
    Chunks,
    Element,
    child,
    local_name,
    parse_elements,
    read_chunks,
)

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
WINDOW_LOW = "MS:1000501"
WINDOW_HIGH = "MS:1000500"

LEVEL_TERM = re.compile(rb'"MS:1000511"[^>]*? value="(\d)"')
DEFINITIONS = ("referenceableParamGroup", "instrumentConfiguration")
# Chromatograms and the index's offsets are asked for only so that they are freed.
ELEMENTS = ("spectrum", "spectrumList", *DEFINITIONS, "chromatogram", "offset")


def read_mzml(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    return parse_mzml(path, levels, partial(read_chunks, path))


def parse_mzml(
    path: Path,
    levels: Container[int],
    document: Callable[[], Chunks],
    read_dataset: ReadDataset | None = None,
) -> Iterator[Spectrum]:
    run = _Run(levels, read_dataset)
    count, stated = 0, ""
    for element in parse_elements(path, _blank_unneeded(levels, document()), *ELEMENTS):
        name = local_name(element)
        if name == "spectrum":
            if len(element):
                with naming_faults(path, f"spectrum '{element.get('id')}'"):
                    spectrum = run.spectrum(element, count)
                if spectrum:
                    yield spectrum
            count += 1
        elif name == "spectrumList":
            stated = element.get("count", "")
        elif name in DEFINITIONS:
            with naming_faults(path, f"{name} '{element.get('id')}'"):
                run.define(element)
    if stated != str(count):
        # Damage that joins two spectra can hide in a blanked one, so parse those too.
        deque(parse_elements(path, document(), *ELEMENTS), maxlen=0)
        warn_of_missing(path, count, stated)


def _blank_unneeded(levels: Container[int], chunks: Chunks) -> Chunks:
    """Empty the spectra that plainly have another MS level, and the index: half the parser's work.

    Whatever is not recognised here, such as a spectrum that straddles two chunks, passes whole.
    """
    for chunk in chunks:
        pieces, done, stop = [], 0, 0
        start = chunk.find(b"<spectrum ")
        while start >= 0 and (stop := chunk.find(b"</spectrum>", start)) >= 0:
            level = LEVEL_TERM.search(chunk, start, min(start + 2000, stop))
            is_unneeded = level and int(level[1]) not in levels
            if is_unneeded and chunk.find(b"<spectrum ", start + 1, stop) < 0:
                pieces += [chunk[done:start], b"<spectrum>"]
                done = stop
            start = chunk.find(b"<spectrum ", stop)
        if start < 0 and (first := chunk.find(b"<offset ", stop)) >= 0:
            last = chunk.rfind(b"<offset ")
            pieces.append(chunk[done:first])
            done = last
        yield b"".join([*pieces, chunk[done:]])


@dataclass
class _Run:
    """What the spectra of one file are read with."""

    levels: Container[int]
    read_dataset: ReadDataset | None
    groups: Groups = field(default_factory=dict)
    analyzers: dict[str, str] = field(default_factory=dict)  # by instrument configuration

    def define(self, element: Element) -> None:
        key = element.get("id", "")
        if local_name(element) == "referenceableParamGroup":
            self.groups[key] = Terms.of(deepcopy(element), self.groups)
        else:
            self.analyzers[key] = " ".join(
                term.get("name", "")
                for analyzer in element.iter("{*}analyzer")
                for term in Terms.of(analyzer, self.groups).values()
            )

    def spectrum(self, element: Element, position: int) -> Spectrum | None:
        terms = Terms.of(element, self.groups)
        level = int(terms.number(MS_LEVEL)) or int(MS1_SPECTRUM in terms)
        if level not in self.levels:
            return None
        mz, intensity, mobility = read_peaks(element, self.groups, self.read_dataset)
        terms.update(Terms.of(child(element, "scanList"), self.groups, deep=True))
        if len(mz) == 0 and not (level == 1 and _time_unit(terms)):
            return None
        if level == 1 and DRIFT_TIME in terms:
            raise mobility_error()
        precursor = Terms.of(next(element.iter("{*}precursor"), None), self.groups, deep=True)
        selected, target = precursor.number(SELECTED_MZ), precursor.number(ISOLATION_TARGET)
        low, high = acquisition.isolation_window(
            target or selected, precursor.number(ISOLATION_BELOW), precursor.number(ISOLATION_ABOVE)
        )
        filter_string = terms.text(FILTER_STRING) or _user_filter_string(element)
        analyzers = self.analyzers.get(_configuration(element), "")
        return Spectrum(
            native_id=element.get("id", f"index={position}"),
            position=position,
            level=level,
            rt=_minutes(terms),
            mz=mz,
            intensity=intensity,
            is_centroided=CENTROID_SPECTRUM in terms,
            precursor_mz=selected or target,
            precursor_charge=int(precursor.number(CHARGE_STATE)),
            is_ion_trap=acquisition.is_ion_trap(filter_string, analyzers),
            is_negative=NEGATIVE_SCAN in terms,
            faims_cv=acquisition.faims_voltage(terms.text(FAIMS_VOLTAGE), filter_string),
            isolation_low=low,
            isolation_high=high,
            mobility=mobility,
            inv_k0=precursor.number(INVERSE_MOBILITY) or terms.number(INVERSE_MOBILITY) or None,
            windows=self._windows(element, filter_string) if level == 1 else (),
        )

    def _windows(self, spectrum: Element, filter_string: str) -> ScanWindows:
        windows = (Terms.of(window, self.groups) for window in spectrum.iter("{*}scanWindow"))
        stated = [(terms.number(WINDOW_LOW), terms.number(WINDOW_HIGH)) for terms in windows]
        return acquisition.scan_windows(stated, filter_string)


def _user_filter_string(spectrum: Element) -> str:
    """OpenMS keeps the filter string as a userParam."""
    for parameter in spectrum.iter("{*}userParam"):
        if parameter.get("name") == "filter string":
            return parameter.get("value", "")
    return ""


def _configuration(spectrum: Element) -> str:
    scan = next(spectrum.iter("{*}scan"), spectrum)
    if own := scan.get("instrumentConfigurationRef"):
        return own
    run = next(spectrum.iterancestors("{*}run"), spectrum)
    return run.get("defaultInstrumentConfigurationRef", "")


def _time_unit(terms: Terms) -> str | None:
    units = (terms.text(SCAN_START_TIME, name) for name in ("unitAccession", "unitName"))
    return next((unit for unit in units if unit in UNITS_PER_MINUTE), None)


def _minutes(terms: Terms) -> float:
    if unit := _time_unit(terms):
        return float(terms.text(SCAN_START_TIME)) / UNITS_PER_MINUTE[unit]
    raise UnsupportedError(
        "has no scan start time in minutes or seconds",
        "Convert the original file again with msconvert",
    )
