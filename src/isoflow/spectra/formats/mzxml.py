"""The mzXML reader."""

import re
from collections.abc import Container, Iterator
from pathlib import Path

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.spectra import acquisition
from isoflow.spectra.dissociation import dissociation, methods_named, methods_of_filter
from isoflow.spectra.formats.binary import from_base64, inflate
from isoflow.spectra.spectrum import Spectrum, UnsupportedError, naming_faults, warn_of_missing
from isoflow.tabular.xml_stream import Element, child, local_name, stream_elements

DURATION = re.compile(r"PT?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")
ENCODINGS = {
    "contentType": ("m/z-int",),
    "pairOrder": ("m/z-int",),
    "byteOrder": ("network",),
    "precision": ("32", "64"),
    "compressionType": ("none", "zlib"),
}


def read_mzxml(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    analyzers: dict[str | None, str] = {}  # by instrument
    count = 0
    # The index's offsets are asked for only so that they are freed.
    for element in stream_elements(path, "peaks", "scan", "msMassAnalyzer", "msRun", "offset"):
        name, parent = local_name(element), element.getparent()
        # Scans nest, so they end out of order; their peaks do not.
        if name == "peaks" and parent is not None:
            with naming_faults(path, f"scan {parent.get('num')}"):
                level, is_empty = int(parent.get("msLevel", "")), parent.get("peaksCount") == "0"
                is_timed_ms1 = level == 1 and parent.get("retentionTime")
                if level in levels and (not is_empty or is_timed_ms1):
                    yield _parse_scan(parent, element, count, analyzers)
            count += 1
        elif name == "scan" and child(element, "peaks") is None:
            count += 1
        elif name == "msMassAnalyzer" and parent is not None:
            analyzers[parent.get("msInstrumentID") or parent.get("id")] = element.get("value", "")
        elif name == "msRun":
            warn_of_missing(path, count, element.get("scanCount", ""))


def _parse_scan(
    scan: Element, peaks: Element, position: int, analyzers: dict[str | None, str]
) -> Spectrum:
    values = np.empty(0) if scan.get("peaksCount") == "0" else _decode(peaks)
    stated = int(scan.get("peaksCount") or len(values) // 2)
    if len(values) != 2 * stated:
        raise ValueError(f"it holds {len(values)} numbers for {stated} peaks")
    precursors = list(scan.iterchildren("{*}precursorMz"))
    precursor = precursors[0] if precursors else scan.makeelement("precursorMz")
    filter_string = scan.get("filterLine", "")
    selected, target = float(precursor.text or 0), acquisition.isolation_target(filter_string)
    half_width = float(precursor.get("windowWideness") or 0) / 2
    low, high = acquisition.isolation_window(target or selected, half_width, half_width)
    analyzer = analyzers.get(scan.get("msInstrumentID"), " ".join(analyzers.values()))
    level = int(scan.get("msLevel", ""))
    window = float(scan.get("startMz") or 0), float(scan.get("endMz") or 0)
    methods = methods_named(" ".join(each.get("activationMethod", "") for each in precursors))
    activation, unsearched = dissociation(methods, methods_of_filter(filter_string))
    return Spectrum(
        native_id=f"scan={scan.get('num', position + 1)}",
        position=position,
        level=level,
        rt=_minutes(scan.get("retentionTime", "")),
        mz=values[0::2],
        intensity=values[1::2],
        is_centroided=scan.get("centroided") in ("1", "true"),
        precursor_mz=selected or target,
        precursor_charge=int(precursor.get("precursorCharge") or 0),
        is_ion_trap=acquisition.is_ion_trap(filter_string, analyzer),
        is_negative=scan.get("polarity") == "-",
        faims_cv=acquisition.faims_voltage(scan.get("compensationVoltage"), filter_string),
        isolation_low=low,
        isolation_high=high,
        windows=acquisition.scan_windows([window], filter_string) if level == 1 else (),
        activation=activation,
        unsearched_method=unsearched,
    )


def _decode(peaks: Element) -> FloatArray:
    for attribute, known in ENCODINGS.items():
        if (value := peaks.get(attribute)) and value not in known:
            cause = f"has peaks with the {attribute} '{value}', which isoflow does not read"
            raise UnsupportedError(cause, "Convert the original file to mzML with msconvert")
    raw = from_base64(peaks.text or "")
    if peaks.get("compressionType") == "zlib":
        raw = inflate(raw)
    return np.frombuffer(raw, ">f8" if peaks.get("precision") == "64" else ">f4")


def _minutes(duration: str) -> float:
    match = DURATION.fullmatch(duration.strip())
    if not match or not any(match.groups()):
        raise ValueError(f"its retention time '{duration}' is not a duration such as PT12.5S")
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 60 * hours + minutes + seconds / 60
