import gzip
import math

import pytest

from isoflow.core.errors import FileError
from isoflow.spectra.formats.mgf import read_mgf

TEXT = """# a comment
MASS=Monoisotopic
CHARGE=3+
BEGIN IONS
TITLE=µ run.7.7.2 NativeID:"scan=7"
PEPMASS=500.25 1200.5
CHARGE=2+
RTINSECONDS=90-96
SEQ=PEPK
300.5\t20 1+
200.25 10
END IONS

BEGIN IONS
PEPMASS=600.5
END IONS"""


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", " \r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode(),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=["plain", "utf-16", "windows", "mac", "gzip"],
)
def test_spectra_are_read_however_the_file_was_saved(tmp_path, raw):
    (tmp_path / "a.mgf").write_bytes(raw)
    (first, sequence), (second, _) = read_mgf(tmp_path / "a.mgf")
    assert (first.native_id, sequence) == ('µ run.7.7.2 NativeID:"scan=7"', "PEPK")
    assert (first.precursor_mz, first.precursor_charge, first.rt) == (500.25, 2, 1.5)
    assert (first.mz.tolist(), first.intensity.tolist()) == ([200.25, 300.5], [10, 20])
    assert (second.native_id, second.precursor_charge, len(second.mz)) == ("index=1", 3, 0)
    assert math.isnan(second.rt)


@pytest.mark.parametrize(("text", "charge"), [("+2", 2), ("2.0", 2), ("2+ and 3+", 0), ("", 0)])
def test_charges(tmp_path, text, charge):
    (tmp_path / "a.mgf").write_text(TEXT.replace("CHARGE=2+", f"CHARGE={text}"))
    assert next(read_mgf(tmp_path / "a.mgf")).spectrum.precursor_charge == charge


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("600.5\nEND IONS", "600.5\n100.1 5", "line 14 is damaged .it has no END IONS"),
        ("10\nEND IONS", "10", "no END IONS"),
        ("200.25 10", "200,25 10", "line 11 is not an m/z and an intensity"),
        ("200.25 10", "200.25", "line 11 is not an m/z and an intensity"),
        ("200.25 10", "200.25 nan", "impossible numbers"),
        ("PEPMASS=600.5", "", "has no PEPMASS"),
        ("PEPMASS=600.5", "PEPMASS=600.5\nPEPMASS=601", "several precursors"),
        ("CHARGE=2+", "CHARGE=2-", "negative charge"),
        ("CHARGE=2+", "CHARGE=two", "'two' is not a charge"),
        ("\nBEGIN IONS\nPEP", "\nPEP", "neither a setting nor within"),
        (TEXT, "", "no spectra"),
    ],
    ids=range(11),
)
def test_faults_are_named(tmp_path, old, new, words):
    (tmp_path / "a.mgf").write_text(TEXT.replace(old, new))
    with pytest.raises(FileError, match=words):
        list(read_mgf(tmp_path / "a.mgf"))
