"""Runs the commands of docs/tutorial.md. Its `console` block installs, and is skipped."""

import base64
import gzip

import pandas as pd
import pytest
from lxml import html
from manual import blocks, follow, page, tables_unlike_the_manual
from support import read_tsv

pytestmark = pytest.mark.slow

PAGE = page("tutorial")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the reader worked, with all that was printed in console.txt."""
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "console.txt").write_text(follow(PAGE, folder))
    return folder


@pytest.fixture(scope="module")
def truth(folder):
    return pd.read_csv(folder / "runs" / "truth.csv")


def test_the_rows_shown_are_those_of_the_samplesheet(folder):
    (shown,) = (code for language, code in blocks(PAGE) if language == "csv")
    sheet = (folder / "samplesheet.csv").read_text()
    assert set(shown.splitlines()) <= set(sheet.splitlines())


def test_about_two_thirds_of_the_changed_proteins_are_found(folder, truth):
    true = truth.groupby("protein").log2_fold_change.first()
    assert (len(true), (true != 0).sum()) == (300, 60)
    found = pd.read_csv(folder / "changed.csv").set_index("name")
    is_true = true.reindex(found.index, fill_value=0) != 0
    assert 34 <= is_true.sum() <= 46
    assert (~is_true).sum() <= 0.1 * len(found)
    assert f"q <= 0.05: {len(found)} protein groups" in (folder / "console.txt").read_text()

    tests = read_tsv(folder / "results" / "differential" / "proteins.tsv").set_index("protein")
    errors = ((tests.log2_fold_change - true) / tests.standard_error)[tests.index[tests.q.notna()]]
    assert (errors.abs() < 2.5).mean() > 0.9


def test_the_study_has_the_gaps_and_the_scatter_of_a_real_one(folder):
    quant = folder / "results" / "quant"
    peptides = read_tsv(quant / "peptides.tsv").set_index("peptide")
    assert 0.05 < peptides.isna().mean(axis=None) < 0.3
    controls = read_tsv(quant / "proteins.tsv").filter(like="control")
    assert 0.1 < (controls.std(axis=1) / controls.mean(axis=1)).median() < 0.3


def test_the_plot_shows_the_proteins_peptides(folder, truth):
    payload = html.parse(folder / "GENE241.html").getroot().get_element_by_id("payload")
    plot = gzip.decompress(base64.b64decode(payload.text)).decode(errors="replace")
    assert sum(peptide in plot for peptide in set(truth.peptide[truth.protein == "SIM0241"])) >= 3
    assert (folder / "results" / "report.html").is_file()


def test_the_tables_have_the_columns_that_the_manual_gives(folder):
    assert tables_unlike_the_manual(folder / "results") == {}
