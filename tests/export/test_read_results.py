import json
import shutil
from pathlib import Path

import pytest
from anndata import read_h5ad

from isoflow import IsoflowError, read_results

VERSION_1 = Path(__file__).parents[1] / "data" / "version_1"


@pytest.fixture
def early(tmp_path):
    """As the first release left it, without annotations or tests."""
    (tmp_path / "quant").mkdir()
    for kind in ("peptides", "proteins"):
        shutil.copy(VERSION_1 / "peptides.parquet", tmp_path / "quant" / f"{kind}.parquet")
    return tmp_path


def test_an_early_folder_opens(early):
    results = read_results(early)
    assert results.peptides.notna().any(axis=None)
    assert results.samples.index.tolist() == results.peptides.columns.tolist()
    assert results.tests.query("kind == 'protein' and q < 0.05").empty


def test_names_stay_text(early):
    (early / "differential").mkdir()
    (early / "differential" / "proteins.tsv").write_text(
        "protein\tcondition\tcontrol\tq\nNA\t007\t1e3\t\n'=A1\t007\t1e3\t0.5\n"
    )
    tests = read_results(early).tests
    assert tests.name.tolist() == ["NA", "=A1"]
    assert (tests.condition[0], tests.control[0]) == ("007", "1e3")
    assert tests.q.isna().tolist() == [True, False]


def test_a_covariates_level_loses_its_guard(early):
    sample = read_results(early).samples.index[0]
    (early / "quant" / "samples.tsv").write_text(f"sample\tcovariate serum\n{sample}\t'+FCS\n")
    assert read_results(early).samples["covariate serum"][sample] == "+FCS"


def test_earlier_tests_get_protein_and_gene_from_the_annotations(early):
    first, second, third = read_results(early).proteins.index[:3]
    (early / "quant" / "protein_groups.tsv").write_text(
        f"protein\tgene\tpeptides\n{first}\tNA\tAK;GK\n{second}\tNA;ALB\tGK\n{third}\t\tLK\n"
    )
    (early / "differential").mkdir()
    (early / "differential" / "proteins.tsv").write_text(f"protein\tq\n{second}\t1\n{third}\t1\n")
    (early / "differential" / "peptides.tsv").write_text("peptide\tq\nAK\t1\nGK\t1\nVK\t1\n")
    assert read_results(early).tests[["name", "protein", "gene"]].to_numpy().tolist() == [
        [second, second, "NA;ALB"],
        [third, third, ""],
        ["AK", first, "NA"],
        ["GK", f"{first};{second}", "NA;ALB"],
        ["VK", "", ""],
    ]


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(IsoflowError, match="Give the --outdir"):
        read_results(tmp_path)


def write_manifest(folder, **fields):
    sizes = {str(path.relative_to(folder)): path.stat().st_size for path in folder.glob("*/*")}
    manifest = {"version": 1, "is_finished": True, "files": sizes} | fields
    (folder / "pipeline_info").mkdir()
    (folder / "pipeline_info" / "manifest.json").write_text(json.dumps(manifest))


def add_tests(folder):
    (folder / "differential").mkdir()
    (folder / "differential" / "proteins.tsv").write_text("protein\tq\nP1\t0.5\n")


def test_a_table_that_the_manifest_lacks_is_refused(early):
    write_manifest(early)
    (early / "quant" / "our_notes.tsv").touch()
    assert len(read_results(early).peptides)
    add_tests(early)
    with pytest.raises(IsoflowError, match=r"differential/proteins\.tsv.*another study's"):
        read_results(early)


def test_a_table_that_has_been_replaced_is_refused(early):
    write_manifest(early)
    shutil.copy(VERSION_1.with_name("version_2") / "peptides.parquet", early / "quant")
    with pytest.raises(IsoflowError, match=r"peptides\.parquet.*another study's"):
        read_results(early)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"is_finished": False}, "not finished"),
        ({"version": 2}, "Upgrade"),
        ({"files": 1}, "damaged"),
    ],
)
def test_a_manifest_that_vouches_for_nothing_is_refused(early, fields, words):
    write_manifest(early, **fields)
    with pytest.raises(IsoflowError, match=words):
        read_results(early)


def test_tests_that_an_earlier_release_left_behind_are_refused(early):
    rows = "".join(f"{sample}\t\n" for sample in read_results(early).samples.index)
    (early / "quant" / "samples.tsv").write_text(f"sample\tcondition\n{rows}")
    add_tests(early)
    with pytest.raises(IsoflowError, match="an earlier study's"):
        read_results(early)
    for table in (early / "differential").iterdir():  # as when a condition's runs have failed
        table.write_text(f"{table.stem[:-1]}\tlog2_fold_change\tq\treason\nA\t\t\tno contrast\n")
    assert set(read_results(early).tests.reason) == {"no contrast"}


def test_annotations_with_repeats_are_written_as_anndata(early):
    first, second, *others = read_results(early).peptides.index
    rows = [f"{first}\tP2", f"{second}\tP10", *(f"{name}\tP2" for name in others)]
    (early / "quant" / "peptide_annotations.tsv").write_text(
        "\n".join(["peptide\tproteins", *rows])
    )
    read_results(early).to_anndata("peptide").write_h5ad(early / "peptides.h5ad")
    assert read_h5ad(early / "peptides.h5ad").var["proteins"].iloc[:2].tolist() == ["P2", "P10"]
