import os
import signal
import subprocess
import sys
from pathlib import Path

from lxml import html
from support import PROJECT, read_tsv

ARGUMENTS = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta")
FAULTS = """
process {
    withName: MATCH {
        beforeScript = { task.tag == 's1_r1' ? 'echo "error: <b>disk" >.command.err; exit 1' : '' }
    }
    withName: EXPORT_FEATURES {
        beforeScript = { task.attempt == 1 ? 'exit 137' : '' }
    }
}
"""


def kill_at(process, folder):
    """Start the pipeline, and kill it with all its tasks when it reaches this process."""
    with subprocess.Popen(
        [Path(sys.executable).with_name("nextflow"), "run", PROJECT, *ARGUMENTS],
        cwd=folder,
        env=os.environ | {"NXF_ANSI_LOG": "false"},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as engine:
        assert any(process in line for line in engine.stdout)
        os.killpg(engine.pid, signal.SIGKILL)


def test_a_kill_a_lack_of_memory_and_a_failed_run_leave_no_trace(pipeline, study):
    sheet = "sample,spectra,condition\na,s1_r1.mzML,low\nb,s2_r1.mzML,high\n"
    (study / "samplesheet.csv").write_text(sheet)
    undisturbed = pipeline(study, *ARGUMENTS, outdir="undisturbed")
    stubs = pipeline(study, *ARGUMENTS, "-stub", outdir="stubs")
    assert stubs.files() == undisturbed.files()
    assert {"pipeline_info/timeline.html", "differential/proteins.tsv"} <= set(stubs.files())

    kill_at("ISOGROUPING", study)
    failed = pipeline(study, *ARGUMENTS, "-resume", config=FAULTS, may_fail=True)
    assert not failed.succeeded
    assert "Cached process > ISOFLOW:CONVERSION:CONVERT" in failed.log
    assert "s1_r1 (row 2): MATCH: <b>disk" in failed.log
    assert "QUANTIFY" not in failed.executed()
    exports = failed.trace().query("process == 'EXPORT_FEATURES'")
    attempts = set(zip(exports.attempt, exports.memory, exports.status, strict=True))
    assert attempts == {(1, "1.2 GB", "FAILED"), (2, "2 GB", "COMPLETED")}

    skipped = pipeline(
        study, *ARGUMENTS, "-resume", "--skip_failed_runs", config=FAULTS, outdir="skipped"
    )
    assert not [task for task in skipped.executed() if "s2_r1" in task]
    assert read_tsv(skipped.results / "matching" / "summary.tsv").run.tolist() == ["s2_r1"]
    page = html.parse(skipped.results / "report.html").getroot()
    assert "1 of 2 runs failed and is left out" in page.find(".//h1").text_content()
    assert "left out of the study. MATCH: <b>disk" in page.text_content()

    assert pipeline(study, *ARGUMENTS, "-resume").tables() == undisturbed.tables()
