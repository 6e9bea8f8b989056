import gzip

import pytest
from support import REAL_DATA, needs_real_data

from isoflow.spectra.formats.instrument import instrument_name
from isoflow.spectra.formats.thermo import MAGIC

FAMILY = '<cvParam accession="MS:1000492" name="Thermo Electron instrument model" value=""/>'


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("<ns:cvParam name='x' accession = 'MS:1002523'/>", "Q Exactive HF"),
        (
            f'{FAMILY}<userParam name="instrument model" value="orbitrap astral"/>',
            "Orbitrap Astral",
        ),
        ('<cvParam accession="MS:1000031" name="instrument model" value="A &amp; B"/>', "A & B"),
        ('<msModel category="msModel" value="LTQ FT"/>', "LTQ FT"),
        (f'{FAMILY}<cvParam accession="MS:1000529" value="Q Exactive"/>', ""),
        ('<spectrum id="1"><cvParam accession="MS:1002523"/>', ""),
    ],
)
def test_documents(tmp_path, head, expected):
    (path := tmp_path / "run.mzML.gz").write_bytes(gzip.compress(f"<mzML>{head}".encode()))
    assert instrument_name(path) == expected


@pytest.mark.parametrize("rest", [b"", bytes(9000), b"\x7f" * 9000, b"\xff" * 9000], ids=range(4))
def test_a_thermo_file_of_another_layout_names_none(tmp_path, rest):
    (path := tmp_path / "run.raw").write_bytes(MAGIC + rest)
    assert instrument_name(path) == ""


@needs_real_data
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("runs/hek_2.mzML.gz", ""),
        ("runs/lowinput_j3.mzML.gz", "Orbitrap Exploris 480"),
        ("runs/hela_tims.d", "timsTOF Pro"),
        ("formats/small.mzMLb", "LTQ FT"),
        ("formats/small.RAW", "LTQ FT"),
        ("formats/thermo/xl_bsa_21.raw", "LTQ Orbitrap XL"),
        ("formats/thermo/qehf_mouse.raw", "Q Exactive HF"),
        ("formats/thermo/qe_polarity_switch.raw", "Q Exactive"),
    ],
)
def test_real_files(name, expected):
    assert instrument_name(REAL_DATA / name) == expected


@needs_real_data
def test_a_gzipped_thermo_file_agrees_with_its_conversion(tmp_path):
    packed = gzip.compress((REAL_DATA / "runs" / "yeast.raw").read_bytes(), 1)
    (path := tmp_path / "yeast.raw.gz").write_bytes(packed)
    converted = instrument_name(REAL_DATA / "runs" / "yeast.mzML.gz")
    assert instrument_name(path) == converted == "LTQ Orbitrap Velos"
