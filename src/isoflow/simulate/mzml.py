"""Writing spectra as indexed mzML."""

import base64
import hashlib
import zlib
from collections.abc import Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from isoflow import __version__
from isoflow.core.arrays import FloatArray
from isoflow.core.files import whole_file
from isoflow.peptides.activation import Activation
from isoflow.spectra.spectrum import Spectrum

MINUTE = ' unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'
MZ = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
COUNTS = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'
USUAL_ISOLATION_WIDTH = 2.0  # m/z, for spectra that have no window of their own
ETD = (1000598, "electron transfer dissociation")
ACTIVATION_TERMS = {
    Activation.COLLISION: [(1000422, "beam-type collision-induced dissociation")],
    Activation.ETD: [ETD],
    Activation.ETHCD: [ETD, (1002678, "supplemental beam-type collision-induced dissociation")],
}


def write_mzml(spectra: Sequence[Spectrum], path: Path) -> None:
    document = bytearray(_header(len(spectra)).encode())
    entries = []
    for index, spectrum in enumerate(spectra):
        entries.append(f"<offset idRef={quoteattr(spectrum.native_id)}>{len(document)}</offset>\n")
        document += _spectrum(index, spectrum).encode()
    document += b"</spectrumList>\n</run>\n</mzML>\n"
    document += (
        f'<indexList count="1">\n<index name="spectrum">\n{"".join(entries)}</index>\n'
        f"</indexList>\n<indexListOffset>{len(document)}</indexListOffset>\n<fileChecksum>"
    ).encode()
    checksum = hashlib.sha1(document, usedforsecurity=False).hexdigest()
    with whole_file(path) as draft:
        draft.write_bytes(document + f"{checksum}</fileChecksum>\n</indexedmzML>\n".encode())


def _term(accession: int, name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}"{unit}/>\n'


def _header(count: int) -> str:
    return f"""<?xml version="1.0" encoding="utf-8"?>
<indexedmzML xmlns="http://psi.hupo.org/ms/mzml">
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="PSI Mass Spectrometry Ontology" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent>{_term(1000579, "MS1 spectrum")}</fileContent></fileDescription>
<softwareList count="1"><software id="isoflow" version="{__version__}">
{_term(1000799, "custom unreleased software tool", "isoflow simulate")}</software></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="simulated">
{_term(1000031, "instrument model")}</instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="simulation">
<processingMethod order="0" softwareRef="isoflow">
{_term(1000544, "Conversion to mzML")}</processingMethod></dataProcessing></dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="simulated">
<spectrumList count="{count}" defaultDataProcessingRef="simulation">
"""


def _spectrum(index: int, spectrum: Spectrum) -> str:
    kind = (1000579, "MS1 spectrum") if spectrum.level == 1 else (1000580, "MSn spectrum")
    voltage = spectrum.faims_cv
    polarity = (1000129, "negative scan") if spectrum.is_negative else (1000130, "positive scan")
    centroid, profile = (1000127, "centroid spectrum"), (1000128, "profile spectrum")
    return (
        f'<spectrum index="{index}" id={quoteattr(spectrum.native_id)} '
        f'defaultArrayLength="{len(spectrum.mz)}">\n'
        + _term(1000511, "ms level", spectrum.level)
        + _term(*kind)
        + _term(*polarity)
        + ("" if voltage is None else _term(1001581, "FAIMS compensation voltage", voltage))
        + _term(*(centroid if spectrum.is_centroided else profile))
        + f'<scanList count="1">\n{_term(1000795, "no combination")}<scan>\n'
        + _term(1000016, "scan start time", spectrum.rt, MINUTE)
        + (_term(1000512, "filter string", "ITMS") if spectrum.is_ion_trap else "")
        + _windows(spectrum)
        + "</scan>\n</scanList>\n"
        + (_precursor(spectrum) if spectrum.level > 1 else "")
        + '<binaryDataArrayList count="2">\n'
        + _array(spectrum.mz, "<f8", _term(1000514, "m/z array", unit=MZ))
        + _array(spectrum.intensity, "<f4", _term(1000515, "intensity array", unit=COUNTS))
        + "</binaryDataArrayList>\n</spectrum>\n"
    )


def _windows(spectrum: Spectrum) -> str:
    windows = "".join(
        f"<scanWindow>\n{_term(1000501, 'scan window lower limit', low, MZ)}"
        f"{_term(1000500, 'scan window upper limit', high, MZ)}</scanWindow>\n"
        for low, high in spectrum.windows
    )
    count = len(spectrum.windows)
    return windows and f'<scanWindowList count="{count}">\n{windows}</scanWindowList>\n'


def _precursor(spectrum: Spectrum) -> str:
    target, reach = spectrum.precursor_mz, USUAL_ISOLATION_WIDTH / 2
    if spectrum.isolation_high:
        reach = (spectrum.isolation_high - spectrum.isolation_low) / 2
        target = spectrum.isolation_low + reach
    return (
        '<precursorList count="1">\n<precursor>\n<isolationWindow>\n'
        + _term(1000827, "isolation window target m/z", target, MZ)
        + _term(1000828, "isolation window lower offset", reach, MZ)
        + _term(1000829, "isolation window upper offset", reach, MZ)
        + '</isolationWindow>\n<selectedIonList count="1">\n<selectedIon>\n'
        + _term(1000744, "selected ion m/z", spectrum.precursor_mz, MZ)
        + _term(1000041, "charge state", spectrum.precursor_charge)
        + "</selectedIon>\n</selectedIonList>\n<activation>\n"
        + "".join(_term(*term) for term in ACTIVATION_TERMS[spectrum.activation])
        + "</activation>\n</precursor>\n</precursorList>\n"
    )


def _array(values: FloatArray, dtype: str, kind: str) -> str:
    text = base64.b64encode(zlib.compress(np.asarray(values, dtype).tobytes(), 1)).decode()
    precision = (1000523, "64-bit float") if dtype == "<f8" else (1000521, "32-bit float")
    return (
        f'<binaryDataArray encodedLength="{len(text)}">\n'
        f"{_term(*precision)}{_term(1000574, 'zlib compression')}{kind}"
        f"<binary>{text}</binary>\n</binaryDataArray>\n"
    )
