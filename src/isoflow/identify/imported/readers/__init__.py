"""Readers for search results. Each gives the best hits of a file, confident or not."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.core.files import read_head
from isoflow.identify.imported.readers import engine_tables as tables
from isoflow.identify.imported.readers.idxml import read_idxml
from isoflow.identify.imported.readers.mascot_csv import read_mascot_csv
from isoflow.identify.imported.readers.mascot_dat import read_mascot_dat
from isoflow.identify.imported.readers.mzidentml import read_mzidentml
from isoflow.identify.imported.readers.pepxml import read_pepxml
from isoflow.identify.imported.readers.percolator_xml import read_percolator_xml
from isoflow.identify.imported.readers.plain import read_plain_table
from isoflow.identify.imported.readers.table_formats import FORMATS
from isoflow.identify.imported.readers.xtandem import read_xtandem
from isoflow.identify.psms.hits import Hit
from isoflow.tabular.text import encoding_of

Reader = Callable[[Path], list[Hit]]

PLAIN = "plain table"
XML_FORMATS: dict[str, tuple[str, Reader]] = {  # by the root element
    "msms_pipeline_analysis": ("pepXML", read_pepxml),
    "MzIdentML": ("mzIdentML", read_mzidentml),
    "IdXML": ("idXML", read_idxml),
    "bioml": ("X!Tandem XML", read_xtandem),
    "percolator_output": ("Percolator XML", read_percolator_xml),
}
KNOWN_FORMATS = (
    f"{', '.join(name for name, _ in XML_FORMATS.values())}, Mascot's .dat or CSV, the PSM table "
    f"of {', '.join(kind.name for kind in FORMATS)}, or a table with rt_min, mz, charge and peptide"
)
OTHER_CONTENT = {
    "SQLite format": "an SQLite database, such as .msr, .msf or .pdResult",
    "PAR1": "a Parquet file of no known engine",
    "BEGIN IONS": "a peak list, not search results",
    "SpecId\tLabel\tScanNr": "Percolator's input, not its results",
    "MTD\t": "mzTab",
    "<": "XML, but neither pepXML nor another kind of search results",
}


def recognise(path: Path) -> tuple[str, Reader]:
    """A file's format and its reader, by content."""
    raw = read_head(path)
    head = raw.decode(encoding_of(raw), errors="replace").lstrip()
    for root, found in XML_FORMATS.items() if head.startswith("<") else ():
        if root in head:
            return found
    if head.lower().startswith("mime-version"):
        return "Mascot .dat", read_mascot_dat
    if "prot_hit_num" in head or ("Search title" in head and "-----" in head):
        return "Mascot CSV", read_mascot_csv
    if raw.startswith(b"PAR1") and (kind := tables.format_of(tables.parquet_headings(path))):
        return f"{kind.name} table", partial(tables.read_parquet_table, kind)
    if kind := tables.format_of(tables.text_headings(head)):
        return f"{kind.name} table", partial(tables.read_text_table, kind)
    for start, content in OTHER_CONTENT.items():
        if head.startswith(start):
            raise FileError(path, f"it is {content}", f"Give {KNOWN_FORMATS}")
    return PLAIN, read_plain_table
