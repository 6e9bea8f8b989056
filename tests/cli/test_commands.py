import os
import pty
import subprocess
import sys
import termios

import pandas as pd
import pytest
from support import isoflow, read_tsv

from isoflow import detect_features, read_features
from isoflow.nn.device import cuda_obstacle


def test_detect_writes_the_table_and_reports_the_survey(small_run, tmp_path):
    result = isoflow("detect", small_run, "-o", tmp_path / "new" / "f.tsv")
    assert result.returncode == 0
    assert "mass precision" in result.stderr
    assert "Detecting" not in result.stderr
    assert len(read_tsv(tmp_path / "new" / "f.tsv")) > 50


def test_detect_takes_several_runs_and_goes_on_after_a_bad_one(small_series, tmp_path):
    (tmp_path / "cut.mzML").write_text("<mzML><run>")
    runs = small_series / "s1_r1.mzML", tmp_path / "cut.mzML", small_series / "s2_r1.mzML"
    result = isoflow("detect", *runs, "-o", tmp_path / "all", "--format", "parquet")
    assert result.returncode == 1
    assert f"1 of 3 runs failed: {runs[1]}" in result.stderr
    tables = sorted((tmp_path / "all").iterdir())
    assert [path.name for path in tables] == ["s1_r1.features.parquet", "s2_r1.features.parquet"]
    assert read_features(tables[1]).equals(detect_features(runs[2]))


def test_the_steps_of_a_run_import_only_what_they_need(small_run, tmp_path):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    (tmp_path / "psms.csv").write_text("rt_min,mz,charge,peptide\n0.5,400.68726,2,PEPTIDE\n")
    for step, unwanted in {
        ("convert", "k", small_run): {"pandas"},
        ("tile", "k", "--peaks", 9000): {"pandas", "numba"},
        ("isodetecting", "k.0001.tile.parquet", "-o", "found", "--device=cpu"): {"pandas"},
        ("isogrouping", "k", "found", "--device=cpu"): {"pandas"},
        ("import_psms", "--run", "k.msms.parquet", "psms.csv", "k"): {"pandas", "numba"},
        ("match", "k"): {"numba"},
    }.items():
        result = isoflow("step", *step, env=environment, cwd=tmp_path)
        imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
        assert (step, result.returncode, imported & unwanted) == (step, 0, set())


def test_detect_shows_progress_on_a_terminal(small_run, tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "isoflow", "detect", small_run, "-o", tmp_path / "f.tsv"]
    subprocess.run(command, stderr=terminal, check=True)
    shown = os.read(screen, 65536)
    os.close(terminal)
    os.close(screen)
    assert b"Detecting" in shown


def test_detect_imports_no_heavy_library(small_run, tmp_path):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    result = isoflow("detect", small_run, "-o", tmp_path / "f.tsv", "--device=cpu", env=environment)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"torch", "pandas", "sagepy"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.mzML -o f.tsv", "absent.mzML: there is no such file"),
        ("cut.mzML -o f.tsv", "cut.mzML: its XML is cut off"),
        ("cut.mzML -o f.csv", "f.csv: its suffix names no format"),
        ("cut.mzML other.mzML -o f.tsv", "f.tsv: it names one table, for 2 runs"),
        ("cut.mzML other/CUT.mzML.gz -o f", "its table would replace that of cut.mzML"),
        ("cut.mzML -o f.tsv --format parquet", "its suffix is not that of parquet"),
        ("cut.mzML -o f.tsv --threads 0", "not a whole number"),
        ("cut.mzML -o f.tsv --weights cut.mzML", "not a whole isoflow weights file"),
        pytest.param(
            "cut.mzML -o f.tsv --device cuda",
            "--device cuda cannot be used",
            marks=pytest.mark.skipif(not cuda_obstacle(), reason="this machine has a GPU"),
        ),
    ],
)
def test_detect_fails_with_a_message_and_no_output(small_run, tmp_path, arguments, words):
    (tmp_path / "cut.mzML").write_bytes(small_run.read_bytes()[:100_000])
    result = isoflow("detect", *arguments.split(), cwd=tmp_path)
    assert result.returncode != 0
    assert words in result.stderr
    assert "Traceback" not in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["cut.mzML"]


def test_psms_writes_the_standard_columns_and_spares_its_input(small_run, tmp_path):
    given = tmp_path / "given.tsv"
    given.write_text("rt_min\tmz\tcharge\tpeptide\n1.0\t500.25\t2\tAK\n")
    assert isoflow("psms", given, "--spectra", small_run, "-o", tmp_path / "p.tsv").returncode == 0
    assert (tmp_path / "p.tsv").read_text().splitlines() == [
        "native_id\trt_min\tmz\tcharge\tpeptide\tproteins\tscore\tq\tinv_k0\trun",
        "\t1\t500.25\t2\tAK\t\t\t\t\ts2_r1",
    ]
    assert "cannot be the output" in isoflow("psms", given, "-o", given).stderr


def test_simulate_spares_a_folder_that_is_in_use(tmp_path):
    (tmp_path / "samplesheet.csv").write_text("mine")
    assert "it is not empty" in isoflow("simulate", "-o", tmp_path).stderr
    assert (tmp_path / "samplesheet.csv").read_text() == "mine"


def test_a_cohorts_sheet_is_the_one_that_its_names_suggest(tmp_path):
    runs, drafted = tmp_path / "runs", tmp_path / "runs" / "drafted.csv"
    flags = ("--cohort", "--proteins", 1, "--replicates", 2)
    assert isoflow("simulate", *flags, "-o", runs).returncode == 0
    assert isoflow("samplesheet", runs, "-o", drafted).returncode == 0
    written = pd.read_csv(runs / "samplesheet.csv")
    assert len(written) == 16
    pd.testing.assert_frame_equal(pd.read_csv(drafted), written, check_like=True)
    refused = isoflow("simulate", *flags, "--concentrations", 1, 2, "-o", tmp_path / "other")
    assert "not allowed with" in refused.stderr
