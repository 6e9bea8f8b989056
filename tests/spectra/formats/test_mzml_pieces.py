"""However a file is cut into pieces, it reads as it does whole."""

import re

import numpy as np
import pytest
from support import scan

from isoflow.core.errors import FileError
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.formats.mzml import pieces as mzml_pieces
from isoflow.spectra.formats.mzml.pieces import read_mzml_in_pieces
from isoflow.spectra.formats.mzml.reader import read_mzml

pytestmark = pytest.mark.usefixtures("forking")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(mzml_pieces, "PIECE_BYTES", 9000)
    write_mzml([scan(n, (400.0 + n, 500.0), level=1 + n % 2) for n in range(60)], tmp_path / "r")
    return tmp_path / "r"


def outcome(spectra):
    found = []
    try:
        for own in spectra:
            found.append((own.native_id, own.position, own.rt, np.array(own.mz).tolist()))
    except FileError as error:
        return str(error)
    return found


def test_a_sound_file_never_needs_the_plain_reader(run, monkeypatch):
    expected = outcome(read_mzml(run, {1}))
    monkeypatch.delattr(mzml_pieces, "read_mzml")
    assert outcome(read_mzml_in_pieces(run, {1}, 3)) == expected
    assert len(expected) == 30


def spectrum(number):
    return rf'(?s)<spectrum index="{number}".*?</spectrum>'


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (spectrum(30), ""),
        (r'(?s)(<spectrum index="20".*)(<spectrum index="50")', r"<!-- \1 -->\2"),
        (r'<spectrum index="\d+"', '<spectrum index="0"'),
        (r'<spectrum index="0"', "<spectrum "),
        (r'(?s)(<spectrum index="40".*?<binary>)....', r"\1!!!!"),
        (r'(?s)</spectrum>\s*<spectrum index="41"', '<spectrum index="41"'),
        (r"(?s)</spectrumList>.*", ""),
        (r'<spectrumList count="60"', '<spectrumList count="70"'),
    ],
)
def test_an_irregular_file_gives_the_same_spectra_errors_and_warnings(
    run, caplog, pattern, replacement
):
    text, count = re.subn(pattern, replacement, run.read_text())
    assert count
    run.write_text(text)
    expected = outcome(read_mzml(run, {1})), caplog.messages
    caplog.clear()
    assert (outcome(read_mzml_in_pieces(run, {1}, 2)), caplog.messages) == expected
