"""The zip file around a workbook: what kind it is, and whether it is safe to parse."""

import io
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from isoflow.core.errors import FileError
from isoflow.tabular.text import MB

ZIP_MAGIC = b"PK\x03\x04"
OLE_MAGIC = b"\xd0\xcf\x11\xe0"
MAX_UNPACKED_MB = 64
SAVE_AS_XLSX = "Save it as an ordinary .xlsx workbook, or as CSV"
STRICT_NAMESPACE = b"purl.oclc.org/ooxml/spreadsheetml"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((ZIP_MAGIC, OLE_MAGIC))


def too_large(path: Path) -> FileError:
    cause = f"it unpacks to more than {MAX_UNPACKED_MB} MB, the limit for a workbook"
    return FileError(path, cause, "Save the one sheet as CSV")


def checked_parts(path: Path, raw: bytes) -> dict[str, bytes]:
    """An .xlsx file's XML by name. Its other parts, such as pictures, are left empty."""
    if raw.startswith(OLE_MAGIC):
        if "EncryptedPackage".encode("utf-16-le") in raw:
            raise FileError(path, "it is protected by a password", "Save a copy without one")
        raise FileError(path, "it is an old Office file, such as an .xls workbook", SAVE_AS_XLSX)
    with ZipFile(io.BytesIO(raw)) as archive:
        parts = dict.fromkeys(archive.namelist(), b"")
        if "content.xml" in parts:
            cause = "it is an OpenDocument file, such as an .ods spreadsheet"
            raise FileError(path, cause, SAVE_AS_XLSX)
        if "xl/workbook.bin" in parts:
            raise FileError(path, "it is a binary .xlsb workbook", SAVE_AS_XLSX)
        if not any(name.startswith("xl/") for name in parts):
            cause = "it is a zip archive or document that is not an Excel workbook"
            raise FileError(path, cause, SAVE_AS_XLSX)
        entries = [e for e in archive.infolist() if e.filename.endswith((".xml", ".rels"))]
        if sum(entry.file_size for entry in entries) > MAX_UNPACKED_MB * MB:
            raise too_large(path)
        for entry in entries:
            if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                raise BadZipFile("unknown compression")
            # Asking for the stated size bounds the work even where that size is a lie.
            with archive.open(entry) as stream:
                parts[entry.filename] = stream.read(entry.file_size + 1)
    if any(b"<!DOCTYPE" in part.replace(b"\0", b"") for part in parts.values()):
        cause = "its XML declares a document type or entities, which no spreadsheet writes"
        raise FileError(path, cause, SAVE_AS_XLSX)
    if STRICT_NAMESPACE in parts.get("xl/workbook.xml", b""):
        raise FileError(path, "it is a Strict Open XML workbook", SAVE_AS_XLSX)
    return parts


def packed(parts: dict[str, bytes]) -> io.BytesIO:
    stream = io.BytesIO()
    with ZipFile(stream, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return stream
