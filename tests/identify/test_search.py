import gzip

import pytest

from isoflow.core.errors import FileError
from isoflow.peptides.proteins.fasta import read_targets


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
