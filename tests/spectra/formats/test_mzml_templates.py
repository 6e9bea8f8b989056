"""A spectrum that is read through a template is the one that the parser would give."""

import re

import numpy as np
import pytest
from support import REAL_DATA, needs_real_data

from isoflow import IsoflowError
from isoflow.spectra.formats.mzml import templates as mzml_templates
from isoflow.spectra.formats.mzml.reader import read_mzml


def both_ways(path, monkeypatch):
    quick = list(read_mzml(path, {1, 2}))
    monkeypatch.setattr(mzml_templates, "MAX_TEMPLATES", 0)
    np.testing.assert_equal(list(map(vars, quick)), list(map(vars, read_mzml(path, {1, 2}))))
    return quick


def changed(run, folder, pattern, replacement):
    """Its tenth spectrum, by when the first of each form are known."""
    text = run.read_text()
    start = [found.start() for found in re.finditer("<spectrum ", text)][9]
    rest, count = re.subn(pattern, replacement, text[start:], count=1, flags=re.DOTALL)
    assert count
    (folder / "run.mzML").write_text(text[:start] + rest, "utf-8")
    return folder / "run.mzML"


def test_an_ordinary_file_reaches_the_parser_without_its_peaks(small_run):
    content = small_run.read_bytes()
    assert b"<binary>" not in b"".join(mzml_templates.Prefilter({1, 2})(iter([content])))


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (' id="', ' id="a&amp;b '),
        (' id="', ' id="µ\t'),
        (' id="([^"]*)"', r" id='\1'"),
        ("<binary>(....)", r"<binary>\1&#10;"),
        ("<binary>(....)", "<binary>\n  \\1\n"),
        ("<binary>([^<]*)", r"<binary><![CDATA[\1]]>"),
        ("<binary>(....)", r"<binary>\1<!-- a remark -->"),
        ("<spectrum .*?</spectrum>", r"<!-- \g<0> -->\g<0>"),
        ('accession="MS:1000130"|accession="MS:1000127"', 'accession="MS:1000129"'),
        ('unitAccession="UO:00000(31|10)" unitName="[a-z]*"', 'unitName="second"'),
    ],
)
def test_unusual_markup_is_read_alike(small_run, tmp_path, monkeypatch, pattern, replacement):
    count = small_run.read_text().count("<spectrum ")
    assert len(both_ways(changed(small_run, tmp_path, pattern, replacement), monkeypatch)) == count


@pytest.mark.parametrize("value", ["<", "&", "\x01"])
def test_a_damaged_value_is_still_noticed(small_run, tmp_path, value):
    with pytest.raises(IsoflowError, match="its XML is cut off or damaged"):
        list(read_mzml(changed(small_run, tmp_path, ' id="', f' id="{value}'), {1, 2}))


@needs_real_data
@pytest.mark.parametrize("name", ["bsa1", "hek_2", "lowinput_j3", "qe_dia", "yeast"])
def test_real_files_are_read_alike(name, monkeypatch):
    assert len(both_ways(REAL_DATA / "runs" / f"{name}.mzML.gz", monkeypatch)) > 100
