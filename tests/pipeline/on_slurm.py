"""Run by `make test-slurm`, which starts a Slurm of one node."""

import pytest
from support import isoflow

pytestmark = pytest.mark.slow

ARGUMENTS = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta")
QUICK = "executor.pollInterval = '500ms'\nexecutor.queueStatInterval = '5s'\n"


def test_the_test_study_gives_the_same_tables(pipeline, tmp_path):
    assert isoflow("simulate", "-o", tmp_path).returncode == 0
    arguments = (*ARGUMENTS, "--peptide_groups", "groups.csv", "--tile_peaks", "auto")
    on_slurm = ("-profile", "test,slurm,gpu", "--queue", "main", "--cluster_options=--comment=mine")
    queued = pipeline(tmp_path, *arguments, *on_slurm, outdir="queued", config=QUICK)
    local = pipeline(tmp_path, *arguments, "-profile", "test", outdir="local")
    assert len(queued.tables()) > 40
    assert queued.tables() == local.tables()

    scripts = {process: queued.script(process) for process in set(queued.trace().process)}
    for script in scripts.values():
        assert "#SBATCH -p main" in script
        assert "--comment=mine" in script
        assert "claim_gpu" not in script
    with_card = {process for process, script in scripts.items() if "--gres=gpu:1" in script}
    assert with_card == {"CHECK_DETECTOR", "ISODETECTING"}
    commands = "".join(path.read_text() for path in tmp_path.glob("work/*/*/.command.sh"))
    assert queued.log.count("GPUs ARE RESERVED BUT NOT USED") == 2  # at once, and at the end
    assert "GPUs ARE RESERVED" in (queued.results / "report.html").read_text()
    assert "--peaks 50000000\n" in commands
