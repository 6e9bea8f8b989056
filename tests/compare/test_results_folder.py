"""A finished study under a new design."""

import shutil

import numpy as np
import pytest
from drawn_tables import compare, compared, sheet_of
from studies import POOL, drawn_runs, quantified, study_of
from support import PROJECT, read_tsv

from isoflow.export.quantities import write_quantities
from isoflow.stats.differential import Comparisons

DATA = PROJECT / "tests" / "data"
IS_RISING = np.arange(len(POOL.ions)) % 20 == 0
FADING = 2 ** (0.5 - POOL.ions["rt"].to_numpy() / 30)
ROWS = [(f"s{n // 2}", None, "ab"[n // 4]) for n in range(8)]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    runs, _ = drawn_runs([20] * 4 + [30 * FADING * (1 + 3 * IS_RISING)] * 4, loading_cv=0.2)
    study, folder = study_of(*ROWS), tmp_path_factory.mktemp("results")
    write_quantities(study, found := quantified(runs, study), folder / "quant")
    return folder, Comparisons.of(study).test_abundances(found.proteins).set_index("protein")


def test_the_same_design_gives_the_pipelines_tests(tmp_path, finished):
    folder, expected = finished
    tests = compared(tmp_path, folder, sheet_of("aabb")).loc[expected.index]
    np.testing.assert_allclose(tests["log2_fold_change"], expected["log2_fold_change"], atol=2e-3)
    np.testing.assert_allclose(tests["standard_error"], expected["standard_error"], rtol=0.03)
    assert (tmp_path / "out" / "inclusion_list.tsv").is_file()


def test_rows_may_name_runs_and_those_left_out_are_named(tmp_path, finished, caplog):
    sheet = sheet_of("xxxyyy", spectra=[f"data/r{n}.mzML" for n in (7, 6, 5, 0, 1, 2)])
    tests = compared(tmp_path, finished[0], sheet)
    assert tests["log2_fold_change"][tests["q"] <= 0.01].median() == pytest.approx(-2, abs=0.1)
    assert "not used: 'r3', 'r4'" in caplog.text
    assert "no column for 's4'" in compare(tmp_path, finished[0], sheet_of("aabbb"))[1]


def test_without_normalisation_the_measured_abundances_come_back(tmp_path, finished):
    tests = compared(tmp_path, finished[0], sheet_of("aabb"), "--no-normalise")
    rt = POOL.ions.set_index("peptide")["rt"][:600][~IS_RISING[:600]]
    slope = np.polyfit(rt, tests["log2_fold_change"].reindex(rt.index).fillna(0.58), 1)[0]
    assert slope == pytest.approx(-1 / 30, rel=0.1)


def test_the_results_of_the_last_release_open(tmp_path):
    shutil.copytree(DATA / "version_3", tmp_path / "quant")
    tests = compared(tmp_path, tmp_path, sheet_of("aaabbb"))
    assert tests["log2_fold_change"][tests["q"] <= 0.05].to_dict() == pytest.approx(
        {"P0": 3}, abs=0.1
    )


def test_the_results_of_the_first_release_open(tmp_path):
    shutil.copytree(DATA / "version_1", tmp_path / "quant")
    groups = "protein\tpeptides\nP1\tAELAAELK;AELLPHPEGR\nP2\tAELLPHPEGR;ANAAEDYAHAPAAAFMSFR\n"
    (tmp_path / "quant" / "protein_groups.tsv").write_text(groups)
    tests = compared(tmp_path, tmp_path, sheet_of("ab"), "--no-normalise")
    expected = np.log2(7356762 * 0.999 / (8872630 * 1.001))
    assert tests["log2_fold_change"]["P1"] == pytest.approx(expected, abs=1e-4)
    owners = read_tsv(tmp_path / "out" / "peptides.tsv").set_index("peptide")["protein"]
    assert owners[["AELAAELK", "AELLPHPEGR"]].tolist() == ["P1", "P1;P2"]
