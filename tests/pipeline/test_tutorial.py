"""Runs the commands of docs/tutorial.md. Its `console` block installs, and is skipped."""

import base64
import gzip
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from lxml import html
from support import PROJECT, read_tsv

pytestmark = pytest.mark.slow

PAGE = (PROJECT / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)
INTERPRETERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the reader worked, with all that was printed in console.txt."""
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "nextflow.config").write_text("process.resourceLimits = [cpus: 1, memory: 2.GB]\n")
    environment = os.environ | {
        "NXF_ANSI_LOG": "false",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    printed = ""
    for language, code in BLOCKS:
        if language in ("console", "csv"):
            continue
        command = [*INTERPRETERS[language], code]
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, code + done.stdout + done.stderr
        printed += done.stdout
    (folder / "console.txt").write_text(printed)
    return folder


@pytest.fixture(scope="module")
def true_slopes(folder):
    return pd.read_csv(folder / "data" / "truth.csv").groupby("protein").slope_log.first()


def test_the_rows_shown_are_those_of_the_samplesheet(folder):
    (shown,) = (code for language, code in BLOCKS if language == "csv")
    sheet = (folder / "data" / "samplesheet.csv").read_text()
    assert set(shown.splitlines()) <= set(sheet.splitlines())


def test_the_changed_proteins_are_the_true_ones(folder, true_slopes):
    found = pd.read_csv(folder / "changed.csv").set_index("name").log2_fold_change
    changing = true_slopes[true_slopes != 0]
    assert (len(true_slopes), len(changing)) == (120, 60)
    assert len(found.index.symmetric_difference(changing.index)) <= 3
    assert (found - 3.32 * changing).abs().max() < 0.5
    assert f"q <= 0.05: {len(found)} protein groups" in (folder / "console.txt").read_text()


def test_the_slopes_are_the_true_ones(folder, true_slopes):
    slopes = read_tsv(folder / "results" / "quant" / "protein_slopes.tsv").set_index("protein")
    assert ((slopes.slope_log - true_slopes).abs() < 0.1).mean() > 0.95
    console = (folder / "console.txt").read_text()
    printed = re.findall(r"^protein\t(\w+)\t\d+\t(\S+)$", console, re.MULTILINE)
    expected = {"rising": 1, "falling": -1, "steady": 0}
    assert {group: float(slope) for group, slope in printed} == pytest.approx(expected, abs=0.05)


def test_the_plot_shows_the_proteins_peptides(folder):
    truth = pd.read_csv(folder / "data" / "truth.csv").query("protein == 'SIM0001'")
    payload = html.parse(folder / "SIM0001.html").getroot().get_element_by_id("payload")
    plot = gzip.decompress(base64.b64decode(payload.text)).decode(errors="replace")
    assert sum(peptide in plot for peptide in truth.peptide) >= 3
    assert (folder / "results" / "report.html").is_file()
