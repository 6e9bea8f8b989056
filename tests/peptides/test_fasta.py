import gzip

import pytest
from support import REAL_DATA, needs_real_data

from isoflow.core.errors import FileError
from isoflow.peptides.proteins import fasta
from isoflow.peptides.proteins.fasta import read_targets

TARGET = b">sp|P1|A_HUMAN\nMKPEPTIDER\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "db").write_bytes(content)
        return fasta.read_targets(tmp_path / "db")

    return read


@pytest.mark.parametrize(
    "decoy",
    [
        b">DECOY_sp|P1|A_HUMAN\nMEDITPEPKR",
        b">sp|P1_REVERSED|A_HUMAN-REVERSED\nMEDITPEPKR",
        b">sp|P1|A_HUMAN_decoy\nMEDITPEPKR",
        b">sp|P1|A_HUMAN_rev\nMEDITPEPKR",
        b">sp|REV_P1|REV_A_HUMAN\nMEDITPEPKR",
        b">##sp|P1|A_HUMAN\nREDITPEPKM",
    ],
)
def test_decoys_are_left_out(read, decoy):
    assert read(TARGET + decoy) == {"sp|P1|A_HUMAN": "MKPEPTIDER"}


def test_proteins_that_only_sound_like_decoys_stay(read):
    names = list(read(b">sp|P04618|REV_HV1H2\nMAGR\n>HIV1_rev\nMAGK\n>palindrome\nMKM\n"))
    assert names == ["sp|P04618|REV_HV1H2", "HIV1_rev", "palindrome"]


def test_descriptions_may_be_in_any_code_page_and_files_may_be_joined(read):
    assert read(">a белок…\nMK\n".encode("cp1251")) == {"a": "MK"}
    assert read(">a\nMK\n".encode("utf-8-sig") + ">b\nMR".encode("utf-8-sig"))["b"] == "MR"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TARGET + b">sp|P2|B_HU", "cut off after the header"),
        (gzip.compress(TARGET)[:-9], "cut off"),
        (TARGET * 9 + bytes(4), "NUL"),
        (TARGET.strip() + TARGET, "line 2 is neither"),
        (b"PK\x03\x04", "archive"),
        (b">short\nACGT\n>long\n" + b"acgt" * 20 + b"ry", "nucleotide"),
        (gzip.compress(TARGET * 50_000), "more than 1 MB"),
    ],
    ids=["header", "gzip", "padded", "joined", "zip", "genes", "large"],
)
def test_a_cut_off_or_wrong_file_is_refused(read, monkeypatch, content, cause):
    monkeypatch.setattr(fasta, "MAX_MB", 1)
    with pytest.raises(FileError, match=cause):
        read(content)


@needs_real_data
def test_no_real_protein_is_taken_for_a_decoy():
    path = REAL_DATA / "fasta" / "yeast_ups.fasta.gz"
    with gzip.open(path, "rt") as lines:
        names = {line[1:].split()[0] for line in lines if line.startswith(">")}
    assert set(fasta.read_targets(path)) == names


def test_a_fasta_as_people_have_it(tmp_path):
    text = "\ufeff>sp|P1|A first\r\npept\r\nIDEK*\r\n\r\n>rev_sp|P1|A\r\nKEDITPEP\r\n>P2\r\nMK"
    (tmp_path / "db.fasta.gz").write_bytes(gzip.compress(text.encode()))
    assert read_targets(tmp_path / "db.fasta.gz") == {"sp|P1|A": "PEPTIDEK", "P2": "MK"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no target proteins"),
        ("sample,spectra\n", "line 1 is neither"),
        (">a\nMK\n>a\nMR\n", "two different proteins"),
        (">gene\n" + "ACGT" * 20, "nucleotide"),
    ],
)
def test_an_unusable_fasta_is_refused(tmp_path, text, cause):
    (tmp_path / "db.fasta").write_text(text)
    with pytest.raises(FileError, match=cause):
        read_targets(tmp_path / "db.fasta")
