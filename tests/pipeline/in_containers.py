"""Run by `make test-containers`, which builds the images first."""

import subprocess

import pytest
from support import isoflow

from isoflow import __version__

pytestmark = pytest.mark.slow

ARGUMENTS = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta")


def image(target):
    return f"localhost/isoflow-{target}:{__version__}"


def podman(*arguments, **options):
    command = ["podman", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def images_of(outcome):
    return outcome.trace().groupby("container").process.agg(set).to_dict()


def test_the_test_study_gives_the_same_tables(pipeline, tmp_path, monkeypatch):
    # A container does not see this setting, and other kernels of OpenBLAS round differently.
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)
    assert isoflow("simulate", "-o", tmp_path).returncode == 0
    arguments = (*ARGUMENTS, "--peptide_groups", "groups.csv")
    inside = pipeline(tmp_path, "-profile", "test,podman", *arguments, outdir="inside")
    outside = pipeline(tmp_path, "-profile", "test", *arguments, outdir="outside")
    assert len(inside.tables()) > 40
    assert inside.tables() == outside.tables()
    used = images_of(inside)
    assert set(used) == {image("core"), image("detect")}
    assert used[image("detect")] == {"CHECK_DETECTOR", "ISODETECTING"}
    for process in set(inside.trace().process):
        assert "podman run" in inside.script(process)
        assert ".venv" not in inside.script(process)


def test_comet_and_msconvert_and_resuming_in_a_changed_image(pipeline, study, tmp_path):
    (study / "samplesheet.csv").write_text("sample,spectra\na,s2_r1.mzML\n")
    prefix = "localhost/isoflow-test"
    copies = {t: image(t).replace("localhost", prefix) for t in ("core", "detect", "pwiz", "comet")}
    arguments = [*ARGUMENTS, "-profile", "podman", "-resume", "--container_prefix", prefix]
    arguments += ["--search_engine", "comet", "--force_msconvert"]
    try:
        for target, copy in copies.items():
            podman("tag", image(target), copy)
        first = pipeline(study, *arguments)
        used, tables = images_of(first), first.tables()
        change = f"FROM {image('comet')}\nRUN echo another >>$ISOFLOW_INVENTORY\n"
        (tmp_path / "Dockerfile").write_text(change)
        podman("build", "--quiet", "--network=host", "--tag", copies["comet"], tmp_path)
        resumed = pipeline(study, *arguments)
    finally:
        podman("rmi", *copies.values())
    assert used[copies["pwiz"]] == {"CHECK_MSCONVERT", "CONVERT_WITH_MSCONVERT"}
    assert used[copies["comet"]] == {"CHECK_SEARCH", "SEARCH_LOCALLY"}
    assert "SEARCH_LOCALLY (s2_r1)" in resumed.executed()
    assert not [task for task in resumed.executed() if task.startswith(("CONVERT", "ISO"))]
    assert resumed.tables() == tables
    assert resumed.info("versions")["msconvert"].startswith("3.")


@pytest.mark.parametrize("target", ["core", "detect", "pwiz", "comet", "java"])
def test_an_image_needs_no_root_no_home_and_no_compiling(target, small_run, tmp_path):
    (tmp_path / "run.mzML").write_bytes(small_run.read_bytes())
    tmp_path.chmod(0o777)
    steps = [
        "convert run run.mzML",
        "tile run --peaks 1000000",
        "isodetecting run.0001.tile.parquet -o found.parquet",
        "isogrouping run found.parquet",
    ]
    commands = [f"isoflow step {step}" for step in steps] + ["java -version"] * (target == "java")
    options = ["--user=54321", "--env=HOME=/absent", "--env=NUMBA_DEBUG_CACHE=1"]
    options += [f"--volume={tmp_path}:/task", "--workdir=/task"]
    said = podman("run", "--rm", *options, image(target), "sh", "-c", " && ".join(commands))
    assert "data loaded" in said
    assert "data saved" not in said
    assert (tmp_path / "run.features.tsv").read_text().count("\n") > 50
