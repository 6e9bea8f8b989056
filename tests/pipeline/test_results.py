from dataclasses import replace

import pandas as pd
import pytest
from lxml import html
from openpyxl import Workbook
from spectra.writers import edit
from support import REAL_DATA, isoflow, needs_real_data, read_tsv

from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.reader import read_spectra

pytestmark = pytest.mark.slow

ARGUMENTS = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta")
BROKEN_REVIEW = """
process {
    withName: REVIEW_SETTINGS {
        beforeScript = 'echo no room >.command.err; exit 1'
    }
}
"""


def test_given_identifications_replace_the_search_and_odd_names_stay_text(pipeline, study):
    name = '-it\'s $(touch hacked) `touch hacked` "q" <script> [1] µ.v2'
    sample = "=<script>$(touch hacked)`touch hacked`'\""
    (study / "s1_r1.mzML").rename(study / f"{name}.mzML")
    isoflow("detect", study / f"{name}.mzML", "-o", study / "f.tsv")
    best = read_tsv(study / "f.tsv").nlargest(1, "score").iloc[0]
    (study / f"{name}.csv").write_text(
        f"rt_min,mz,charge,peptide\n{best.rt_apex},{best.mz},{best.charge},AK\n1,2000,2,GK\n"
    )
    book = Workbook()
    book.active.append(["sample", "spectra", "identifications"])
    book.active.append([sample, f"{name}.mzML", f"{name}.csv"])
    book.active["A2"].data_type = "s"
    add_groups = book.create_sheet().append
    add_groups(["peptide", "group"])
    add_groups(["AK", "@<script>"])
    book.save(workbook := study / f"{name}.xlsx")
    outcome = pipeline(study, "--input", workbook, "--peptide_groups", workbook, *ARGUMENTS[2:])
    idle = ("SEARCH", "REVIEW_SETTINGS", "SLOPES", "COMPARE")
    assert not [task for task in outcome.executed() if task.startswith(idle)]
    assert "protein FDR is not controlled" in outcome.log
    assert (outcome.results / "fdr" / f"{name}.psms.tsv").is_file()
    assert (outcome.results / "features" / f"{name}.features.parquet").is_file()
    matches = read_tsv(outcome.results / "matching" / f"{name}.matches.tsv").set_index("peptide")
    assert matches.feature_id["AK"] == best.feature_id
    assert matches.reason["GK"] == "no feature at this m/z"
    peptides = read_tsv(outcome.results / "quant" / "peptides.tsv")
    assert peptides.fillna("").to_dict("list") == {
        "peptide": ["AK", "GK"],
        f"'{sample}": [best.intensity, ""],
    }
    assert read_tsv(outcome.results / "matching" / "summary.tsv").run.tolist() == [f"'{name}"]
    page = html.parse(outcome.results / "report.html").getroot()
    assert len(page.xpath("//script")) == 3  # the data, the plotting library and ours
    assert {name, sample} <= {cell.text_content().strip() for cell in page.iter("td", "th")}
    assert not list(study.rglob("hacked"))


def test_a_design_reaches_the_tables(pipeline, study):
    (study / "again").mkdir()
    (study / "again" / "s1_r1.mzML").symlink_to(study / "s1_r1.mzML")
    odd = "it's $(touch hacked)"
    (study / "sheet.csv").write_text(
        f"sample,spectra,condition,role,patient\na,s1_r1.mzML,{odd},,x\nb,s2_r1.mzML,0,,x\n"
        "c,s3_r1.mzML,high,,y\nd,again/s1_r1.mzML,,qc,y\n"
    )
    arguments = ("--input", "sheet.csv", *ARGUMENTS[2:], "--control", "0", "--contrasts")
    refused = pipeline(study, *arguments, "high vs low", may_fail=True)
    assert ("does not pair two conditions" in refused.log, refused.executed()) == (
        True,
        ["CHECK_STUDY"],
    )

    outcome = pipeline(study, *arguments, f"high vs {odd}", "--review_settings", "false")
    assert "REVIEW_SETTINGS" not in outcome.log
    assert "The column 'patient' is not used" in outcome.log
    assert "EXTRACT (again_s1_r1 and 3 more)" in outcome.executed()
    assert read_tsv(outcome.results / "quant" / "runs.tsv").run.tolist()[-1] == "again_s1_r1"
    peptides = read_tsv(outcome.results / "quant" / "peptides.tsv")
    tables = outcome.tables()
    assert tables["features/again_s1_r1.features.tsv"] == tables["features/s1_r1.features.tsv"]
    # A fit weighs points by the run's scatter against the reference, which is 0 for its copy.
    # Other weights move a value by less than its noise, which is over 1%.
    assert peptides.d.tolist() == pytest.approx(peptides.a.tolist(), rel=0.01, nan_ok=True)
    tests = read_tsv(outcome.results / "differential" / "proteins.tsv")
    changes = tests.groupby(["condition", "control"], sort=False).log2_fold_change.max()
    expected = {(odd, "0"): 1.58, ("high", "0"): 1.58, ("high", odd): 3.17}
    assert changes.to_dict() == pytest.approx(expected, abs=0.3)
    assert set(tests.reason) == {"no replicates"}
    assert not list(study.rglob("hacked"))


def test_the_runs_methods_and_the_tests_settings_reach_the_results(pipeline, study):
    rows = ["sample,spectra,condition,age"]
    for n, age in enumerate([30, 50, 42, 35, 61]):
        is_treated = n > 2
        spectra = read_spectra(study / f"s{1 + n % 3}_r1.mzML", {1, 2})
        windows = ((100, 700 if is_treated else 3000),)
        write_mzml([replace(own, windows=windows) for own in spectra], path := study / f"{n}.mzML")
        edit(path, "<run ", f'<run startTimeStamp="2024-03-0{9 - n}T10:00:00Z" ')
        rows.append(f"s{n},{path.name},{'treated' if is_treated else 'control'},{age}")
    (study / "sheet.csv").write_text("\n".join(rows))
    flags = ("--covariates", "age", "--min_fold_change", "1.5", "--drift_correction", "false")
    outcome = pipeline(study, "--input", "sheet.csv", *ARGUMENTS[2:], *flags, config=BROKEN_REVIEW)
    assert sum(task.startswith("REVIEW_SETTINGS") for task in outcome.executed()) == 1
    assert "the study goes on without it: no room" in outcome.log
    assert "Warning: The search's settings were not checked" in outcome.log
    assert "of 3, 4 leave out" in outcome.log
    assert "all runs of 'treated' before 'control'" in outcome.log
    assert read_tsv(outcome.results / "quant" / "runs.tsv").run_order.tolist() == [5, 4, 3, 2, 1]
    tests = read_tsv(outcome.results / "differential" / "unidentified.tsv")
    assert set(tests.reason[tests.mz > 700]) == {"not measured"}
    methods = html.parse(outcome.results / "report.html").getroot().get_element_by_id("methods")
    assert "condition and age" in methods.text_content()

    flags = ("--covariates", "age", "--min-fold-change", "1.5", "--no-drift-correction")
    again = study / "again"
    isoflow("compare", outcome.results, "--samples", study / "sheet.csv", "-o", again, *flags)
    ours, theirs = (
        read_tsv(folder / "proteins.tsv").set_index("protein").sort_index()
        for folder in (again, outcome.results / "differential")
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=0.01, atol=1e-3)


@needs_real_data
def test_two_real_runs(pipeline, tmp_path):
    rows = [f"{name},{REAL_DATA}/runs/{name}.mzML.gz\n" for name in ("hek_2", "hek_3")]
    (tmp_path / "sheet.csv").write_text("sample,spectra\n" + "".join(rows))
    fasta = REAL_DATA / "fasta" / "human_subset.fasta.gz"
    outcome = pipeline(tmp_path, "--input", "sheet.csv", "--fasta", fasta)
    summary = read_tsv(outcome.results / "matching" / "summary.tsv")
    assert summary.psms.sum() >= 350
    assert summary.matched.sum() >= 0.9 * summary.psms.sum()
