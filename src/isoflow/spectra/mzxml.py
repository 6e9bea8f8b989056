"""The mzXML reader."""

import re
from collections.abc import Container, Iterator
from pathlib import Path

from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN
from isoflow.spectra import acquisition
from isoflow.spectra.spectrum import Spectrum, decode_array
from isoflow.xmlstream import Element, local_name, stream_elements

DURATION = re.compile(r"PT?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")


def read_mzxml(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    analyzers: dict[str | None, str] = {}
    position = -1
    # Scans nest, so they end out of order; their peaks do not.
    for element in stream_elements(path, "peaks", "msMassAnalyzer"):
        scan = element.getparent()
        if scan is None:
            continue
        if local_name(element) == "msMassAnalyzer":
            name = element.get("value", "")
            analyzers[scan.get("msInstrumentID") or scan.get("id")] = name
            continue
        position += 1
        try:
            if int(scan.get("msLevel", "")) in levels and scan.get("peaksCount") != "0":
                yield _parse_scan(scan, element, position, analyzers)
        except ValueError as error:
            cause = f"scan {scan.get('num')} is damaged ({error})"
            raise FileError(path, cause, COPY_AGAIN) from None


def _parse_scan(
    scan: Element, peaks: Element, position: int, analyzers: dict[str | None, str]
) -> Spectrum:
    content = peaks.get("contentType") or peaks.get("pairOrder") or "m/z-int"
    if content != "m/z-int":
        raise ValueError(f"its peaks are '{content}', not pairs of m/z and intensity")
    dtype = ">f8" if peaks.get("precision") == "64" else ">f4"
    values = decode_array(peaks.text or "", dtype, peaks.get("compressionType") == "zlib")
    stated = int(scan.get("peaksCount") or len(values) // 2)
    if len(values) != 2 * stated:
        raise ValueError(f"it holds {len(values)} numbers for {stated} peaks")
    precursor = next(scan.iterchildren("{*}precursorMz"), scan.makeelement("precursorMz"))
    filter_string = scan.get("filterLine", "")
    selected, target = float(precursor.text or 0), acquisition.isolation_target(filter_string)
    reach = float(precursor.get("windowWideness") or 0) / 2
    low, high = acquisition.isolation_window(target or selected, reach, reach)
    analyzer = analyzers.get(scan.get("msInstrumentID"), " ".join(analyzers.values()))
    return Spectrum(
        native_id=f"scan={scan.get('num', position + 1)}",
        position=position,
        level=int(scan.get("msLevel", "")),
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
    )


def _minutes(duration: str) -> float:
    match = DURATION.fullmatch(duration.strip())
    if not match or not any(match.groups()):
        raise ValueError(f"its retention time '{duration}' is not a duration such as PT12.5S")
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 60 * hours + minutes + seconds / 60
