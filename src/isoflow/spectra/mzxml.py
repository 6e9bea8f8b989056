"""The mzXML reader."""

import re
from collections.abc import Container, Iterator
from pathlib import Path

from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN
from isoflow.spectra.spectrum import Spectrum, decode_array
from isoflow.xmlstream import Element, stream_elements

DURATION = re.compile(r"PT?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")


def read_mzxml(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    # Scans nest, so they end out of order; their peaks do not.
    for position, peaks in enumerate(stream_elements(path, "peaks")):
        scan = peaks.getparent()
        if scan is None:
            continue
        try:
            if int(scan.get("msLevel", "")) in levels and scan.get("peaksCount") != "0":
                yield _parse_scan(scan, peaks, position)
        except ValueError as error:
            cause = f"scan {scan.get('num')} is damaged ({error})"
            raise FileError(path, cause, COPY_AGAIN) from None


def _parse_scan(scan: Element, peaks: Element, position: int) -> Spectrum:
    content = peaks.get("contentType") or peaks.get("pairOrder") or "m/z-int"
    if content != "m/z-int":
        raise ValueError(f"its peaks are '{content}', not pairs of m/z and intensity")
    dtype = ">f8" if peaks.get("precision") == "64" else ">f4"
    values = decode_array(peaks.text or "", dtype, peaks.get("compressionType") == "zlib")
    stated = int(scan.get("peaksCount") or len(values) // 2)
    if len(values) != 2 * stated:
        raise ValueError(f"it holds {len(values)} numbers for {stated} peaks")
    precursor = scan.find("{*}precursorMz")
    voltage = scan.get("compensationVoltage")
    return Spectrum(
        native_id=f"scan={scan.get('num', position + 1)}",
        position=position,
        level=int(scan.get("msLevel", "")),
        rt=_minutes(scan.get("retentionTime", "")),
        mz=values[0::2],
        intensity=values[1::2],
        is_centroided=scan.get("centroided") in ("1", "true"),
        precursor_mz=0.0 if precursor is None else float(precursor.text or 0),
        precursor_charge=0 if precursor is None else int(precursor.get("precursorCharge") or 0),
        is_ion_trap=scan.get("filterLine", "").startswith("ITMS"),
        is_negative=scan.get("polarity") == "-",
        faims_cv=float(voltage) if voltage else None,
    )


def _minutes(duration: str) -> float:
    match = DURATION.fullmatch(duration.strip())
    if not match or not any(match.groups()):
        raise ValueError(f"its retention time '{duration}' is not a duration such as PT12.5S")
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 60 * hours + minutes + seconds / 60
