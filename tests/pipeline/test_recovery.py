import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from lxml import html
from support import PROJECT, isoflow, read_tsv

pytestmark = pytest.mark.slow

ARGUMENTS = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta")
# The disturbed runs also differ in their parser and their tiles, which change no table either.
STRICT = {"NXF_SYNTAX_PARSER": "v2"}
TILED = (*ARGUMENTS, "-params-file", "params.json")
FAULTS = """
process {
    withName: MATCH {
        beforeScript = {
            task.tag == 's1_r1' ? 'echo "<b>disk" >.command.err; exit 1'
                : task.attempt == 1 ? 'exit 137' : ''
        }
    }
}
"""


def kill_at(process, folder):
    """Start the pipeline, and kill it with all its tasks when it reaches this process."""
    with subprocess.Popen(
        [Path(sys.executable).with_name("nextflow"), "run", PROJECT, *TILED],
        cwd=folder,
        env=os.environ | {"NXF_ANSI_LOG": "false"} | STRICT,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as engine:
        assert any(process in line for line in engine.stdout)
        os.killpg(engine.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def study(small_series, tmp_path_factory):
    folder = Path(shutil.copytree(small_series, tmp_path_factory.mktemp("recovery") / "my study"))
    sheet = "sample,spectra,condition\na,s1_r1.mzML,low\nb,s2_r1.mzML,high\n"
    (folder / "samplesheet.csv").write_text(sheet)
    # Quoted values are how Nextflow 26 passes anything typed on the command line.
    (folder / "params.json").write_text('{"tile_peaks": "7000", "force_msconvert": "false"}')
    return folder


@pytest.fixture(scope="module")
def undisturbed(pipeline, study):
    return pipeline(study, *ARGUMENTS, outdir="undisturbed", NXF_SYNTAX_PARSER="v1")


def test_the_command_gives_the_features_of_the_pipeline(undisturbed, study):
    assert "ISODETECTING (s1_r1.0001 and 1 more)" in undisturbed.executed()
    isoflow("detect", study / "s1_r1.mzML", "-o", study / "direct.tsv", "--device", "cpu")
    features = undisturbed.tables()["features/s1_r1.features.tsv"]
    assert (study / "direct.tsv").read_bytes() == features


def test_stubs_write_the_same_files(pipeline, undisturbed, study):
    stubs = pipeline(study, *ARGUMENTS, "-stub", outdir="stubs")
    by_content = (
        "figures/",
        "multiqc/isoflow_warnings",
    )  # which of these exist depends on the data
    assert stubs.files() == [
        name for name in undisturbed.files() if not name.startswith(by_content)
    ]
    assert {"pipeline_info/timeline.html", "differential/proteins.tsv"} <= set(stubs.files())


def test_a_kill_a_lack_of_memory_and_a_failed_run_leave_no_trace(pipeline, undisturbed, study):
    kill_at("ISOGROUPING", study)
    failed = pipeline(study, *TILED, "-resume", config=FAULTS, may_fail=True, **STRICT)
    assert (failed.trace().process == "ISODETECTING").sum() >= 6
    assert not failed.succeeded
    assert "Cached process > ISOFLOW:CONVERSION:CONVERT" in failed.log
    assert "s1_r1 (row 2): MATCH: <b>disk" in failed.log
    assert "QUANTIFY" not in failed.executed()
    matching = failed.trace()[failed.trace().name.str.endswith("MATCH (s2_r1)")]
    attempts = set(zip(matching.attempt, matching.memory, matching.status, strict=True))
    assert attempts == {(1, "1.2 GB", "FAILED"), (2, "2 GB", "COMPLETED")}

    skipped = pipeline(
        study, *TILED, "-resume", "--skip_failed_runs", config=FAULTS, outdir="skipped", **STRICT
    )
    assert [task for task in skipped.executed() if "s2_r1" in task] == ["EXTRACT (s2_r1)"]
    assert read_tsv(skipped.results / "matching" / "summary.tsv").run.tolist() == ["s2_r1"]
    page = html.parse(skipped.results / "report.html").getroot()
    assert "1 of 2 runs failed and is left out" in page.find(".//h1").text_content()
    assert "left out of the study. MATCH: <b>disk" in page.text_content()

    assert len(undisturbed.tables()) >= 27
    assert pipeline(study, *TILED, "-resume", **STRICT).tables() == undisturbed.tables()
