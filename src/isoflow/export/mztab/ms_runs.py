"""The files that an mzTab refers to, and how it names a spectrum in them."""

import re
from collections.abc import Iterator

import pyarrow as pa

from isoflow.design.study import Run
from isoflow.export.mztab.cells import NULL, parameter, text
from isoflow.export.provenance import Provenance
from isoflow.export.provenance.origin import file_name
from isoflow.export.provenance.peak_lists import INDEX, peak_list_name
from isoflow.spectra.formats.names import format_suffix

MGF = parameter("MS:1001062", "Mascot MGF format")
BY_INDEX = parameter("MS:1000774", "multiple peak list nativeID format")
OTHER_FORMAT = parameter("MS:1000560", "mass spectrometer file format")
FORMATS = {
    ".mzml": parameter("MS:1000584", "mzML format"),
    ".mzmlb": parameter("MS:1002838", "mzMLb format"),
    ".mzxml": parameter("MS:1000566", "ISB mzXML format"),
    ".wiff": parameter("MS:1000562", "ABI WIFF format"),
}
THERMO_IDS, TIMSTOF_IDS = "controllerType controllerNumber scan", "precursor"
# Several vendors share the suffixes .raw and .d, so their files are told by their ids' keys.
VENDOR_FORMATS = {
    (".raw", THERMO_IDS): parameter("MS:1000563", "Thermo RAW format"),
    (".d", TIMSTOF_IDS): parameter("MS:1002817", "Bruker TDF format"),
}
ID_FORMATS = {
    THERMO_IDS: parameter("MS:1000768", "Thermo nativeID format"),
    "function process scan": parameter("MS:1000769", "Waters nativeID format"),
    "sample period cycle experiment": parameter("MS:1000770", "WIFF nativeID format"),
    "scanId": parameter("MS:1001508", "Agilent MassHunter nativeID format"),
    "frame scan": parameter("MS:1002818", "Bruker TDF nativeID format"),
    "scan": parameter("MS:1000776", "scan number only nativeID format"),
    "spectrum": parameter("MS:1000777", "spectrum identifier nativeID format"),
    "index": BY_INDEX,
}
MZML_IDS = parameter("MS:1001530", "mzML unique identifier")
OTHER_IDS = parameter("MS:1000824", "no nativeID format")


def ms_run_entries(run: Run, native_id: str, provenance: Provenance) -> Iterator[tuple[str, str]]:
    """The metadata of a run, of whose spectra `native_id` is any."""
    origin = provenance.origin
    if not origin.peak_lists:
        suffix, keys = (
            format_suffix(file_name(run.spectra)),
            " ".join(re.findall(r"(\w+)=", native_id)),
        )
        yield "format", FORMATS.get(suffix) or VENDOR_FORMATS.get((suffix, keys), OTHER_FORMAT)
        yield "location", origin.location(run.spectra)
        yield (
            "id_format",
            ID_FORMATS.get(keys, MZML_IDS if suffix.startswith(".mzml") else OTHER_IDS),
        )
    elif provenance.runs[run.key].has_peak_list:
        yield "format", MGF
        yield "location", origin.location(f"{origin.peak_lists}/{peak_list_name(run)}")
        yield "id_format", BY_INDEX
    else:
        yield "location", NULL


def spectra_refs(matches: pa.Table, run: int) -> list[str]:
    """Into the peak list of the run with this number, if the PSMs have an INDEX, else its file."""
    if INDEX in matches.column_names:
        return [f"ms_run[{run}]:index={index}" for index in matches[INDEX].to_pylist()]
    spectra = (text(native_id, "|:") for native_id in matches["native_id"].to_pylist())
    return [NULL if scan == NULL else f"ms_run[{run}]:{scan}" for scan in spectra]
