"""Tasks that serve several tiles on a card, which the CPU plays here."""

import pytest
from support import read_tsv

pytestmark = pytest.mark.slow

ARGUMENTS = ("--input", "runs.csv", "--tile_peaks", 40_000, "--device", "cuda", "-resume")
# Python runs this before any step. The tiles of a run fail while a file of its name is in FAULTS.
WITH_A_CARD = """
import os, sys
from pathlib import Path

if any(step in " ".join(sys.orig_argv) for step in ("check_detector", "isodetecting")):
    from isoflow.core.gpu import card, driver, stand_in
    from isoflow.core.errors import GpuError

    driver.missing_card = driver.missing_driver = lambda: None
    card.first_card = stand_in.StandInCard
    from isoflow.detectors import tiles

    def write(number, tile, detector, output, workers, sound=tiles._write_detections):
        if Path(os.environ["FAULTS"], output.name.partition(".")[0]).exists():
            raise GpuError("it fell off the bus")
        assert detector.processor.is_card
        sound(number, tile, detector, output, workers)

    tiles._write_detections = write
"""


def test_a_run_fails_alone_in_a_shared_task_and_resume_repeats_nothing(pipeline, study, tmp_path):
    def run(*names, **options):
        rows = "".join(f"{name},{name}.mzML\n" for name in names)
        (study / "runs.csv").write_text(f"sample,spectra\n{rows}")
        folders = {"PYTHONPATH": str(tmp_path / "site"), "FAULTS": str(tmp_path)}
        outcome = pipeline(study, *ARGUMENTS, **folders, **options)
        return outcome, [task for task in outcome.executed() if task.startswith("ISO")]

    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(WITH_A_CARD)
    (tmp_path / "s2_r1").touch()
    failed, tasks = run("s1_r1", "s2_r1", may_fail=True)
    (shared,) = (task for task in tasks if task.startswith("ISODETECTING ("))
    alone = [task for task in tasks if task.startswith("ISODETECTING_ALONE")]
    assert " more)" in shared
    assert alone
    assert all("s2_r1" in task for task in alone)
    assert [task for task in tasks if "GROUPING" in task] == ["ISOGROUPING (s1_r1)"]
    assert "The run s2_r1 failed" in failed.log
    assert "fell off the bus" in failed.log

    (tmp_path / "s2_r1").unlink()
    mended, tasks = run("s1_r1", "s2_r1", "s3_r1")
    assert len(tasks) == 3
    assert not [task for task in tasks if "s1_r1" in task]
    assert run("s1_r1", "s2_r1", "s3_r1")[1] == []

    on_cpu = pipeline(study, "--input", "runs.csv", outdir="cpu")
    for name in ("s1_r1", "s2_r1", "s3_r1"):
        ours, theirs = (o.results / "features" / f"{name}.features.tsv" for o in (mended, on_cpu))
        assert ours.read_bytes() == theirs.read_bytes()
        assert len(read_tsv(ours)) > 50
