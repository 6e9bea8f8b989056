import shutil
from pathlib import Path

import pytest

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
