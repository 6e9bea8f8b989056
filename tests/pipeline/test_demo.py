"""The demo, and what a user does with its results."""

import re
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import isoflow, read_tsv

from isoflow import __version__, read_results

pytestmark = pytest.mark.slow

SAMPLES = ["s1", "s2", "s3", "s4"]


@pytest.fixture(scope="module")
def demo(pipeline, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert isoflow("simulate", "-o", folder).returncode == 0
    inputs = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta")
    return pipeline(folder, "-profile", "test", *inputs, "--peptide_groups", "groups.csv")


@pytest.fixture(scope="module")
def truth(demo):
    return pd.read_csv(demo.results.with_name("truth.csv"))


def test_it_recovers_its_slopes_and_changes(demo, truth):
    slopes = read_tsv(demo.results / "quant" / "slopes.tsv").groupby("group").slope_log.median()
    expected = {"rising": 1, "falling": -1, "steady": 0}
    assert slopes[list(expected)].to_dict() == pytest.approx(expected, abs=0.1)
    tests = read_tsv(demo.results / "differential" / "proteins.tsv")
    changed, planted = set(tests.protein[tests.q <= 0.05]), set(truth.protein[truth.slope_log != 0])
    assert len(changed & planted) >= 0.9 * len(planted)
    assert len(changed - planted) <= 0.1 * len(changed)


def test_wrong_psms_are_removed_and_gaps_are_filled(demo, truth):
    psms = read_tsv(demo.results / "fdr" / "s1_r1.psms.tsv").query("~is_decoy")
    is_wrong = ~psms.peptide.isin(truth.peptide)
    assert is_wrong.sum() >= 20
    assert is_wrong[psms.passes].mean() < 0.02
    runs = read_tsv(demo.results / "quant" / "runs.tsv")
    assert runs.transferred.min() > 100
    assert runs.extracted.sum() > 0


def test_the_console_ends_in_a_summary(demo):
    quantified = read_results(demo.results)
    lines = demo.log[demo.log.index("8 runs of 4 samples") :].strip().splitlines()
    first, *without_value, changed, warnings, report = lines
    n_empty = quantified.peptides.isna().all(axis=1).sum()
    expected = [f"Without a value: {n_empty}"] if n_empty else []
    assert [line.partition(" peptide")[0] for line in without_value] == expected
    assert first == (
        f"8 runs of 4 samples: {len(quantified.peptides)} peptides at 1% FDR and "
        f"{len(quantified.proteins)} protein groups at 1% FDR."
    )
    assert changed.startswith("Changed between conditions")
    assert (warnings, report) == ("No warnings.", f"Report: {demo.results / 'report.html'}")
    assert ("s1_r1: " in demo.log, "s1_r1: " in demo.details) == (False, True)


def test_the_table_to_send_on_has_genes_beside_changes(demo):
    proteins = read_tsv(demo.results / "proteins.tsv").set_index("gene")
    assert proteins["log2_fold_change treated vs control"]["GENE1"] == pytest.approx(3.3, abs=0.3)
    assert {*demo.info("manifest")["files"]} == {
        name for name in demo.files() if not re.search("trace|timeline|manifest", name)
    }


def test_it_records_how_it_was_run(demo):
    assert sum(task.startswith("SEARCH") for task in demo.executed()) == 1
    assert demo.info("versions").keys() > {"python", "nextflow", "fingerprint", "sage"}
    assert demo.info("versions")["isoflow"] == __version__
    settings = {"fdr": 0.01, "tile_peaks": "50000", "transfer": True, "mbr_fdr": 0.01}
    assert demo.info("settings").items() > settings.items()


def test_the_data_frames_are_the_published_tables(demo, tmp_path):
    results = read_results(str(demo.results))
    for kind in ("protein", "peptide"):
        published = read_tsv(demo.results / "quant" / f"{kind}s.tsv").set_index(kind)
        assert list(published) == SAMPLES
        frame = getattr(results, f"{kind}s")
        np.testing.assert_allclose(frame, published.loc[frame.index], rtol=1e-5)
    assert results.samples.condition.tolist() == ["control"] * 2 + ["treated"] * 2
    assert set(results.tests.kind) == {"protein", "peptide"}
    assert results.protein_annotations.gene["SIM0001"] == "GENE1"

    annotated = results.to_anndata()
    annotated.write_h5ad(tmp_path / "proteins.h5ad")
    assert annotated.obs_names.tolist() == SAMPLES
    assert annotated["s3", "SIM0001"].X.item() == results.proteins.s3["SIM0001"]


def test_the_boundaries_hold_the_peak_of_each_chromatogram(demo):
    xics = pq.read_table(demo.results / "quant" / "xics.parquet").to_pandas().dropna()
    xics = xics[xics.height > xics.height.median()]
    tallest = (levels.reshape(-1, 3).sum(axis=1).argmax() for levels in xics.levels)
    apex = np.array([rt[scan] for rt, scan in zip(xics.rt, tallest, strict=True)])
    assert set(xics.run) == set(range(8))
    assert np.mean((xics.rt_start <= apex) & (apex <= xics.rt_end)) > 0.95


def test_a_protein_is_found_and_checked_in_the_report(demo, visit):
    page = visit(demo.results / "report.html")
    page.fill("#protein-search", "gene2")
    assert page.text_content("#protein-name") == "GENE2 · SIM0002"
    assert "GENE2" in page.locator("#volcano .annotation-text").all_text_contents()
    assert page.locator("#xics svg rect").count() == 8
    assert page.locator("#spectrum .annotation-text").count() >= 6
    first = page.text_content("#evidence-name")
    page.locator("#peptide-list button").nth(1).click()
    assert page.text_content("#evidence-name") != first

    page.fill("#protein-search", "")
    page.get_by_role("button", name="log₂ change").click()
    changes = page.locator("#protein-table td:nth-last-child(2)").all_text_contents()
    changes = [float(text.replace("−", "-")) for text in changes]
    assert changes == sorted(changes)
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_any_protein_or_peptide_is_drawn_from_the_folder(demo, truth, tmp_path, visit):
    results = shutil.copytree(demo.results, tmp_path / "moved")
    peptide = next(p for p in truth.peptide[::-1] if p in read_results(results).peptides.index)
    assert isoflow("plot", results, "--peptide", peptide, "-o", tmp_path / "p.html").returncode == 0
    page = visit(tmp_path / "p.html")
    assert page.text_content("#evidence-name").startswith(peptide)
    assert page.locator("#xics figure").count() == 8

    assert isoflow("plot", results, "--protein", "gene1", "-o", tmp_path / "p.svg").returncode == 0
    picture = (tmp_path / "p.svg").read_text()
    assert ("SIM0001" in picture, "mathdefault" in picture) == (True, False)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "Name a --protein or a --peptide"),
        (("--protein", "GENE1x"), "The nearest is GENE1"),
        (("--peptide", "WWWWWWK"), "it has no quantified peptide 'WWWWWWK'"),
        (("--protein", "GENE1", "--rt", 1, 2), "are for a run"),
    ],
)
def test_what_cannot_be_drawn_is_named(demo, tmp_path, flags, words):
    result = isoflow("plot", demo.results, *flags, "-o", tmp_path / "p.html")
    assert (result.returncode != 0, words in result.stderr) == (True, True)
    assert not (tmp_path / "p.html").exists()
