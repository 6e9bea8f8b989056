"""Reading and writing Mascot generic format, a peak list of MS/MS spectra."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN, open_input, read_head, whole_file
from isoflow.peptides.activation import Activation
from isoflow.spectra.acquisition import TARGET
from isoflow.spectra.dissociation import (
    Dissociation,
    counting_unsearched_methods,
    dissociation,
    methods_named,
    methods_of_filter,
    methods_within,
)
from isoflow.spectra.formats.names import format_suffix
from isoflow.spectra.spectrum import Spectrum, UnsupportedError, check_peak_count, naming_faults
from isoflow.tabular.text import encoding_of

MAX_LINE = 1 << 16
SPECTRA_PER_BATCH = 1000
COMMENT_MARKS = ("#", ";", "!", "/")
CHARGE = re.compile(r"[+-]?(\d{1,3})(?:\.0*)?[+-]?")
OPENING, CLOSING = "BEGIN IONS", "END IONS"
# The format's own way to state an activation is the name of one of Mascot's instruments.
INSTRUMENTS = {Activation.ETD: "ETD-TRAP", Activation.ETHCD: "CID+ETD"}
METHOD_FIELDS = ("ACTIVATION", "ACTIVATIONMETHOD", "FRAGMENTATION", "FRAGMENTATION_METHOD")
INHERITED = ("CHARGE", "INSTRUMENT", *METHOD_FIELDS)  # by the spectra, from the file's head


class Entry(NamedTuple):
    spectrum: Spectrum
    sequence: str  # empty unless the file is annotated


def is_mgf(path: Path) -> bool:
    """Whether the file is MGF, by its suffix or by its first bytes."""
    if path.is_dir():
        return False
    return format_suffix(path) == ".mgf" or OPENING.encode() in read_head(path)


def read_mgf(path: Path) -> Iterator[Entry]:
    """The file's spectra, named by their titles or else their indices. Unknown times are NaN."""
    with counting_unsearched_methods(path) as note:
        for entry in _entries(path):
            note(entry.spectrum)
            yield entry


def _entries(path: Path) -> Iterator[Entry]:
    defaults: dict[str, str] = {}
    lines, count = _lines(path), 0
    for number, line in lines:
        if line.upper() == OPENING:
            with naming_faults(path, f"the spectrum at line {number}"):
                fields, peaks = _block(lines)
                spectrum = _spectrum(defaults | fields, peaks, count)
            yield Entry(spectrum, fields.get("SEQ", ""))
            count += 1
        elif "=" not in line:
            cause = f"line {number} is neither a setting nor within {OPENING} and {CLOSING}"
            raise FileError(path, cause, "Check that it is an MGF file, and whole")
        elif (field := _field(line))[0] in INHERITED:
            defaults.update([field])
    if not count:
        raise FileError(path, "it has no spectra", COPY_AGAIN)


def write_mgf(msms: pa.Table, path: Path) -> None:
    """Write a table of MSMS as MGF, with each spectrum's native id as its title."""
    write_mgf_in_parts([msms], path)


def write_mgf_in_parts(parts: Iterable[pa.Table], path: Path) -> None:
    """Like `write_mgf`, for a table too long to hold."""
    with whole_file(path) as draft, draft.open("w", encoding="utf-8") as mgf:
        for batch in (batch for part in parts for batch in part.to_batches(SPECTRA_PER_BATCH)):
            for scan in batch.to_pandas().itertuples():
                charge = f"CHARGE={scan.precursor_charge}+\n" if scan.precursor_charge > 0 else ""
                instrument = INSTRUMENTS.get(scan.activation)
                activation = f"INSTRUMENT={instrument}\n" if instrument else ""
                peaks = np.column_stack([scan.mz, scan.intensity]).ravel().tolist()
                mgf.write(
                    f"BEGIN IONS\nTITLE={' '.join(scan.native_id.splitlines())}\n"
                    f"SCANS={scan.position + 1}\nRTINSECONDS={scan.rt_min * 60:.4f}\n"
                    f"PEPMASS={scan.precursor_mz:.6f}\n{charge}{activation}"
                )
                mgf.write("%.5f %.4f\n" * len(scan.mz) % tuple(peaks) + "END IONS\n")


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    encoding = encoding_of(read_head(path))
    with open_input(path) as stream:
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        for number, line in enumerate(iter(partial(text.readline, MAX_LINE), ""), start=1):
            if len(line) == MAX_LINE:
                cause = f"line {number} goes on past the limit of {MAX_LINE:,} characters"
                raise FileError(path, cause, COPY_AGAIN)
            # Files that were joined have a byte order mark at each joint.
            if (line := line.lstrip("\ufeff").strip()) and not line.startswith(COMMENT_MARKS):
                yield number, line


def _block(lines: Iterator[tuple[int, str]]) -> tuple[dict[str, str], list[tuple[float, float]]]:
    fields, peaks = dict[str, str](), list[tuple[float, float]]()
    for number, line in lines:
        if line.upper() == CLOSING:
            return fields, peaks
        if line.upper() == OPENING:
            break
        if "=" in line and not line[0].isdigit():
            name, value = _field(line)
            if name == "PEPMASS" and name in fields:
                raise UnsupportedError("has several precursors", "Export one for each spectrum")
            fields[name] = value
            continue
        try:
            mz, intensity = map(float, line.split()[:2])
        except ValueError:
            raise ValueError(f"line {number} is not an m/z and an intensity") from None
        peaks.append((mz, intensity))
        check_peak_count(len(peaks))
    raise ValueError(f"it has no {CLOSING}")


def _field(line: str) -> tuple[str, str]:
    name, _, value = line.partition("=")
    return name.strip().upper(), value.strip()


def _spectrum(fields: dict[str, str], rows: list[tuple[float, float]], position: int) -> Spectrum:
    if not fields.get("PEPMASS"):
        raise UnsupportedError("has no PEPMASS", "Export the spectra with their precursors")
    mz, *others = fields["PEPMASS"].split()
    peaks = np.array(rows).reshape(-1, 2)
    if not (np.isfinite(peaks).all() and 0 <= float(mz) < math.inf):
        raise ValueError("it holds impossible numbers")
    peaks = peaks[np.argsort(peaks[:, 0], kind="stable")]
    charge = others[1] if len(others) > 1 else fields.get("CHARGE", "")
    seconds = re.split(r"(?<=\d)[-,]", fields.get("RTINSECONDS") or "nan")[0]
    activation, unsearched = _dissociation(fields)
    return Spectrum(
        fields.get("TITLE") or f"index={position}",
        position,
        level=2,
        rt=float(seconds) / 60,
        mz=peaks[:, 0],
        intensity=peaks[:, 1],
        is_centroided=True,
        precursor_mz=float(mz),
        precursor_charge=_charge(charge),
        activation=activation,
        unsearched_method=unsearched,
    )


def _dissociation(fields: dict[str, str]) -> Dissociation:
    """A title counts only by a filter string in it, since a run may have any name."""
    stated = methods_named(" ".join(fields.get(name, "") for name in METHOD_FIELDS))
    title = fields.get("TITLE", "")
    in_title = methods_of_filter(title if TARGET.search(title) else "")
    if stated or in_title:  # the instrument may be that of the whole file
        return dissociation(stated, in_title)
    return dissociation(methods_within(fields.get("INSTRUMENT", "")))


def _charge(text: str) -> int:
    """The stated charge, or 0 where there is none or a choice, as in '2+ and 3+'."""
    charges = [CHARGE.fullmatch(part) for part in text.replace(",", " ").split() if part != "and"]
    if "-" in text:
        raise UnsupportedError("has a negative charge", "Give spectra of positive ions")
    if not all(charges):
        raise ValueError(f"'{text}' is not a charge")
    return int(charges[0][1]) if len(charges) == 1 and charges[0] else 0
