"""The mzML reader. It streams through the file and ignores the index, which is often stale."""

from collections import deque
from collections.abc import Callable, Container, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from isoflow.spectra import acquisition
from isoflow.spectra.dissociation import Methods, dissociation, methods_of_filter, methods_of_terms
from isoflow.spectra.formats.mzml.peaks import PeakArray, ReadDataset, read_peaks
from isoflow.spectra.formats.mzml.templates import Prefilter, TakenSpectrum, Template
from isoflow.spectra.formats.mzml.terms import Groups, Terms
from isoflow.spectra.spectrum import Spectrum, mobility_error, naming_faults, warn_of_missing
from isoflow.tabular import xml_stream
from isoflow.tabular.xml_stream import Chunks, Element, child, local_name

MS_LEVEL = "MS:1000511"
MS1_SPECTRUM = "MS:1000579"
CENTROID_SPECTRUM = "MS:1000127"
NEGATIVE_SCAN = "MS:1000129"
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

DEFINITIONS = ("referenceableParamGroup", "instrumentConfiguration")
# Chromatograms and the index's offsets are asked for only so that they are freed.
ELEMENTS = ("spectrum", "spectrumList", *DEFINITIONS, "chromatogram", "offset")


@dataclass
class SpectrumCount:
    found: int = 0  # of all levels
    stated: str = ""


def read_mzml(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    return parse_mzml(path, levels, partial(xml_stream.read_chunks, path))


def parse_mzml(
    path: Path,
    levels: Container[int],
    document: Callable[[], Chunks],
    read_dataset: ReadDataset | None = None,
) -> Iterator[Spectrum]:
    count = SpectrumCount()
    yield from parse_spectra(path, levels, document(), count, read_dataset)
    if count.stated != str(count.found):
        # Damage that joins two spectra can hide in a blanked one, so parse those too.
        deque(xml_stream.parse_elements(path, document(), *ELEMENTS), maxlen=0)
        warn_of_missing(path, count.found, count.stated)


def parse_spectra(
    path: Path,
    levels: Container[int],
    chunks: Chunks,
    count: SpectrumCount,
    read_dataset: ReadDataset | None = None,
) -> Iterator[Spectrum]:
    """Yield the spectra of these levels, and keep `count` up to date."""
    run, prefilter = _Run(levels, read_dataset), Prefilter(levels)
    for element in xml_stream.parse_elements(path, prefilter(chunks), *ELEMENTS):
        name = local_name(element)
        if name == "spectrum":
            taken = prefilter.redeem(element)
            if taken or len(element):
                whole = taken.template.fill(taken.pieces) if taken else element
                with naming_faults(path, f"spectrum '{whole.get('id')}'"):
                    spectrum = run.spectrum(element, taken, count.found)
                if spectrum:
                    yield spectrum
            count.found += 1
        elif name == "spectrumList":
            count.stated = element.get("count", "")
        elif name in DEFINITIONS:
            with naming_faults(path, f"{name} '{element.get('id')}'"):
                run.define(element)


class _Parts:
    """The elements of a spectrum that are read. They are sought once for each template."""

    def __init__(self, element: Element, groups: Groups) -> None:
        self.element, self._groups, self.terms = element, groups, Terms.of(element, groups)
        self.scan = next(element.iter("{*}scan"), element)
        self.binaries = list(element.iter("{*}binary"))

    @cached_property
    def arrays(self) -> list[PeakArray]:
        found = self.element.iter("{*}binaryDataArray")
        return [PeakArray(array, Terms.of(array, self._groups)) for array in found]

    @cached_property
    def with_scans(self) -> Terms:
        scans = Terms.of(child(self.element, "scanList"), self._groups, deep=True)
        return Terms(self.terms | scans)

    @cached_property
    def precursor(self) -> Terms:
        return Terms.of(next(self.element.iter("{*}precursor"), None), self._groups, deep=True)

    @cached_property
    def methods(self) -> Methods:
        """Of all precursors, since a supplemental activation may be listed as one of its own."""
        found = (Terms.of(part, self._groups) for part in self.element.iter("{*}activation"))
        return methods_of_terms({key: terms.text(key, "name") for terms in found for key in terms})

    @cached_property
    def windows(self) -> list[Terms]:
        return [Terms.of(window, self._groups) for window in self.element.iter("{*}scanWindow")]

    def scan_windows(self, filter_string: str) -> tuple[tuple[float, float], ...]:
        stated = [(terms.number(WINDOW_LOW), terms.number(WINDOW_HIGH)) for terms in self.windows]
        return acquisition.scan_windows(stated, filter_string)

    @cached_property
    def user_filter_string(self) -> Element | None:
        """OpenMS keeps the filter string as a userParam."""
        found = self.element.iter("{*}userParam")
        return next((param for param in found if param.get("name") == "filter string"), None)


@dataclass
class _Run:
    """The settings and the shared definitions with which a file's spectra are read."""

    levels: Container[int]
    read_dataset: ReadDataset | None
    groups: Groups = field(default_factory=dict)
    analyzers: dict[str, str] = field(default_factory=dict)  # by instrument configuration
    parts: dict[Template, _Parts] = field(default_factory=dict)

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

    def spectrum(
        self, element: Element, taken: TakenSpectrum | None, position: int
    ) -> Spectrum | None:
        """The spectrum, or None if unwanted. With `taken`, it is read from the filled template."""
        if taken and taken.template not in self.parts:
            self.parts[taken.template] = _Parts(taken.template.element, self.groups)
        parts = self.parts[taken.template] if taken else _Parts(element, self.groups)
        level = int(parts.terms.number(MS_LEVEL)) or int(MS1_SPECTRUM in parts.terms)
        if level not in self.levels:
            return None
        texts = dict(zip(parts.binaries, taken.binaries, strict=True)) if taken else {}
        mz, intensity, mobility = read_peaks(parts.element, parts.arrays, texts, self.read_dataset)
        terms, precursor = parts.with_scans, parts.precursor
        if len(mz) == 0 and not (level == 1 and terms.time_unit()):
            return None
        if level == 1 and DRIFT_TIME in terms:
            raise mobility_error()
        selected, target = precursor.number(SELECTED_MZ), precursor.number(ISOLATION_TARGET)
        below, above = precursor.number(ISOLATION_BELOW), precursor.number(ISOLATION_ABOVE)
        low, high = acquisition.isolation_window(target or selected, below, above)
        filter_string = terms.text(FILTER_STRING)
        if not filter_string and parts.user_filter_string is not None:
            filter_string = parts.user_filter_string.get("value", "")
        configuration = parts.scan.get("instrumentConfigurationRef")
        analyzers = self.analyzers.get(configuration or _default_configuration(element), "")
        activation, unsearched = dissociation(parts.methods, methods_of_filter(filter_string))
        return Spectrum(
            native_id=parts.element.get("id", f"index={position}"),
            position=position,
            level=level,
            rt=terms.start_minutes(),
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
            windows=parts.scan_windows(filter_string) if level == 1 else (),
            activation=activation,
            unsearched_method=unsearched,
        )


def _default_configuration(spectrum: Element) -> str:
    run = next(spectrum.iterancestors("{*}run"), spectrum)
    return run.get("defaultInstrumentConfigurationRef", "")
