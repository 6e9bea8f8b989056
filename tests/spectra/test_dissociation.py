"""Each scan's activation, from every format to the MS/MS table."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pyarrow.parquet as pq
import pytest
from spectra.formats.test_bruker import FRAME
from spectra.formats.test_thermo import spectra_of as thermo_spectra
from spectra.writers import edit, term, write_mzmlb, write_mzxml
from support import PROJECT, scan
from tims_files import SCANS, write_tims

from isoflow.peptides.activation import Activation
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.conversion import convert_run
from isoflow.spectra.formats.mgf import read_mgf, write_mgf
from isoflow.spectra.maps.map_file import read_maps
from isoflow.spectra.msms import FRAGMENT_COLUMNS, MSMS, MsmsMetadata, build_msms
from isoflow.spectra.reader import read_spectra

COLLISION, ETD, ETHCD = Activation
# Each form recurs, so that mzML is read through its templates.
MIXED = [
    scan(1.0 + n, level=2, precursor_mz=500.0, activation=activation)
    for n, activation in enumerate([COLLISION, ETD, ETHCD] * 3)
]
HCD_TERM = (
    '<cvParam cvRef="MS" accession="MS:1000422" name="beam-type collision-induced dissociation" '
    'value=""/>'
)


def activations(spectra):
    return [spectrum.activation for spectrum in spectra]


def told(spectra):
    """The one activation and unsearched method of these spectra."""
    (found,) = {(s.activation, s.unsearched_method) for s in spectra if s.level == 2}
    return found


def ms2_filter(reactions):
    return f"FTMS + c NSI d {reactions} [100.0000-1000.0000]"


@pytest.fixture
def mzml(tmp_path):
    """Writes a run with these terms for the activation of its three MS/MS scans."""

    def write(terms, filter_string=""):
        path, trap_scan = tmp_path / "run.mzML", replace(MIXED[0], is_ion_trap=True)
        write_mzml([scan(0.5), trap_scan, trap_scan, trap_scan, scan(2.0)], path)
        edit(path, HCD_TERM, terms)
        edit(path, 'value="ITMS"', f'value="{filter_string}"')
        return path

    return write


@pytest.mark.parametrize(("name", "write"), [("a.mzML", write_mzml), ("a.mzMLb", write_mzmlb)])
def test_the_activations_of_a_mixed_run_reach_its_table(tmp_path, name, write):
    path = tmp_path / name
    write([scan(0.5), *MIXED], path)
    convert_run(path, read_spectra(path, {1, 2}), tmp_path / "map", tmp_path / "msms", 1)
    assert MSMS.read(tmp_path / "msms")["activation"].to_pylist() == activations(MIXED)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("", (COLLISION, "")),
        (term(1000044, name="dissociation method"), (COLLISION, "")),
        (term(1000133) + term(1000045, 35, "collision energy"), (COLLISION, "")),
        (term(1000262), (COLLISION, "")),
        (term(1000598) + term(1000045, 50, "collision energy"), (ETD, "")),
        (term(1000250), (ETD, "")),
        (term(1003294) + term(1003410, 7, "electron beam energy"), (ETD, "")),
        (term(1002631), (ETHCD, "")),
        (term(1003182), (ETHCD, "")),
        (term(1000598) + term(1002679), (ETHCD, "")),
        (term(1000133) + term(1000598), (ETHCD, "")),
        (
            f"{term(1000598)}</activation></precursor><precursor><activation>{term(1002678)}",
            (ETHCD, ""),
        ),
        (f"{term(1000598)}<!-- which no template takes -->", (ETD, "")),
        (term(1003246), (COLLISION, "UVPD")),
        (term(1003247), (COLLISION, "NETD")),
        (term(1000598) + term(1003246), (ETD, "UVPD")),
        (term(1999999, name="novel dissociation"), (COLLISION, "novel dissociation")),
    ],
    ids=range(17),
)
def test_the_terms_of_mzml(mzml, terms, expected):
    assert told(read_spectra(mzml(terms), {2})) == expected


def test_the_terms_may_be_in_a_shared_group(mzml):
    path = mzml('<referenceableParamGroupRef ref="etd"/>')
    group = f'<referenceableParamGroup id="etd">{term(1000598)}</referenceableParamGroup>'
    edit(path, "<softwareList", f"{group}<softwareList")
    assert told(read_spectra(path, {2})) == (ETD, "")


@pytest.mark.parametrize(
    ("accession", "reactions", "expected"),
    [
        (1000133, "Full ms2 501.00@etd50.00", (ETD, "")),
        (1000133, "Full ms2 501.00@uvpd20.00", (COLLISION, "UVPD")),
        (1000598, "sa Full ms2 501.00@etd50.00 501.00@hcd25.00", (ETHCD, "")),
        (1002631, "Full ms2 501.00@etd50.00", (ETHCD, "")),
    ],
)
def test_terms_and_filter_string_complete_each_other(mzml, accession, reactions, expected):
    assert told(read_spectra(mzml(term(accession), ms2_filter(reactions)), {2})) == expected


def test_scans_of_an_unsearched_method_are_counted_in_the_runs_warnings(mzml, tmp_path):
    path = mzml(term(1003246))
    convert_run(path, read_spectra(path, {1, 2}), tmp_path / "map", tmp_path / "msms", 1)
    (warning,) = read_maps(tmp_path / "map")[1]
    assert warning.startswith("3 MS/MS spectra were fragmented by UVPD, whose ions")


@pytest.mark.parametrize(
    ("reactions", "expected"),
    [
        ("Full ms2 501.0000@hcd30.00", (COLLISION, "")),
        ("Full ms2 501.0000@etd100.00", (ETD, "")),
        ("Full ms2 501.0000@ecd5.00", (ETD, "")),
        ("sa Full ms2 501.0000@etd100.00", (ETHCD, "")),
        ("Full ms2 501.0000@etd50.00@cid15.00", (ETHCD, "")),
        ("sa Full ms2 501.0000@etd50.00 501.0000@hcd25.00", (ETHCD, "")),
        ("Full ms2 501.0000@etd50.00 501.0000@ptr10.00", (ETD, "")),
        ("Full ms2 501.0000@ptr10.00", (COLLISION, "PTR")),
        ("Full ms2 501.0000@uvpd20.00", (COLLISION, "UVPD")),
    ],
)
def test_thermos_reactions(reactions, expected):
    assert told(thermo_spectra(ms2={"filter_string": ms2_filter(reactions)})) == expected


@pytest.mark.parametrize(
    ("method", "filter_string", "expected"),
    [
        ("", "", (COLLISION, "")),
        ("HCD", "", (COLLISION, "")),
        ("ETD", "", (ETD, "")),
        ("ECD", "", (ETD, "")),
        ("ETD+SA", "", (ETHCD, "")),
        ("EThcD", "", (ETHCD, "")),
        ("ETD", ms2_filter("sa Full ms2 501.00@etd50.00"), (ETHCD, "")),
        ("Novel", "", (COLLISION, "Novel")),
    ],
)
def test_the_methods_of_mzxml(tmp_path, method, filter_string, expected):
    write_mzxml(MIXED, path := tmp_path / "run.mzXML")
    precursor = f'<precursorMz activationMethod="{method}">501</precursorMz>'
    edit(path, "><peaks", f' filterLine="{filter_string}">{precursor}<peaks')
    assert told(read_spectra(path, {2})) == expected


@pytest.mark.skipif(not shutil.which("msconvert"), reason="msconvert is not installed")
def test_msconvert_keeps_the_activations(tmp_path):
    write_mzml(MIXED, path := tmp_path / "run.mzML")
    assert activations(read_spectra(path, {2}, force_msconvert=True)) == activations(MIXED)


def test_a_timstof_frames_mode_goes_by_its_name_in_the_folder(tmp_path):
    precursor = {"MonoisotopicMz": 650.3, "Charge": 2, "ScanNumber": 9.0}
    window = {"ScanNumBegin": 0, "ScanNumEnd": SCANS, "IsolationMz": 650.5, "IsolationWidth": 2.0}
    folder = write_tims(
        tmp_path / "a.d",
        [replace(FRAME, level=2, rt=n) for n in (1, 2, 3)],
        [precursor | {"Id": n} for n in (1, 2, 3)],
        [window | {"Frame": n, "Precursor": n} for n in (1, 2, 3)],
    )
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database:
        database.executescript("""
            CREATE TABLE PropertyDefinitions (Id, PermanentName, DisplayValueText);
            INSERT INTO PropertyDefinitions VALUES
                (6, 'IMS_Active', '0:Off;1:On'), (7, 'MSMS_FragmentationMode_Act', '0:CID;1:ETD');
            CREATE TABLE Properties (Frame, Property, Value);
            INSERT INTO Properties VALUES (1, 6, 1), (1, 7, 0), (2, 7, 1), (3, 7, 2);
        """)
    found = [told([spectrum]) for spectrum in read_spectra(folder, {2})]
    assert found == [(COLLISION, ""), (ETD, ""), (COLLISION, "mode 2")]


@pytest.mark.parametrize(
    ("head", "fields", "expected"),
    [
        ("", "TITLE=ETD_and_HCD.7.7.2 by me@lab", (COLLISION, "")),
        ("", "INSTRUMENT=ESI-QUAD-TOF", (COLLISION, "")),
        ("", "INSTRUMENT=EThcD", (ETHCD, "")),
        ("INSTRUMENT=FTMS-ECD", "", (ETD, "")),
        ("INSTRUMENT=ETD-TRAP", "INSTRUMENT=ESI-TRAP", (COLLISION, "")),
        ("INSTRUMENT=CID+ETD", "ACTIVATION=CID", (COLLISION, "")),
        ("", "Activation=etd", (ETD, "")),
        ("", f"TITLE=7: {ms2_filter('Full ms2 501.00@etd50.00')}", (ETD, "")),
        ("", "FRAGMENTATION=UVPD", (COLLISION, "UVPD")),
    ],
)
def test_the_ways_in_which_mgf_states_it(tmp_path, caplog, head, fields, expected):
    (path := tmp_path / "a.mgf").write_text(f"{head}\nBEGIN IONS\nPEPMASS=501\n{fields}\nEND IONS")
    assert told(entry.spectrum for entry in read_mgf(path)) == expected
    assert ("fragmented by UVPD" in caplog.text) == bool(expected[1])


def test_an_mgf_of_ours_is_read_back(tmp_path):
    write_mgf(build_msms(MIXED), path := tmp_path / "a.mgf")
    assert activations(entry.spectrum for entry in read_mgf(path)) == activations(MIXED)


@pytest.mark.parametrize("without", [(), FRAGMENT_COLUMNS])
def test_a_table_of_version_1_opens_as_collisional(without):
    path = PROJECT / "tests" / "data" / "version_1" / "msms.parquet"  # written by commit 8535378
    stored, opened = pq.read_table(path), MSMS.read(path, without)
    assert opened.drop_columns("activation").to_pydict() == stored.to_pydict()
    assert opened["activation"].to_pylist() == [COLLISION] * 3
    assert MSMS.metadata(opened) == MsmsMetadata("drawn", (0.5, 4.0))
