"""How `isoflow run` and the launcher find Nextflow, Java and a home."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import PROJECT, install_stand_in, isoflow

from isoflow.launch.nextflow import nextflow_program, pipeline_folder

NEXTFLOW = '[[ $1 == -v ]] && echo "nextflow version 25.10.2.1" || echo "$NXF_HOME $*"'
NEWEST_JAVA = next(Path("/usr/lib/jvm").glob("*25*/bin/java"), None)


def output_of(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options)


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """A user whose home cannot be written. A file in the way stops even root."""
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    for name in ("XDG_CACHE_HOME", "NXF_HOME"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("homeless")
def test_the_users_nextflow_is_taken_until_it_is_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "environment"))
    for folder in ("older", "newer"):
        install_stand_in(tmp_path / folder, "nextflow", f"{NEXTFLOW}; echo {folder}", monkeypatch)
        monkeypatch.setattr(sys, "executable", str(tmp_path / "environment/bin/python"))
        said = output_of(nextflow_program(pipeline_folder()), "run").stdout.split()
        assert said == [str(tmp_path / ".nextflow" / "home"), "run", folder]
        shutil.rmtree(tmp_path / folder)


@pytest.fixture
def launcher(tmp_path):
    (tmp_path / "share" / "nextflow").mkdir(parents=True)
    (tmp_path / "bin").mkdir()
    return shutil.copy(PROJECT / "scripts/nextflow/launcher.sh", tmp_path / "bin" / "nextflow")


def test_a_java_that_is_too_new_gives_way_to_one_that_fits(launcher, tmp_path, monkeypatch):
    for version in (21, 31):
        script = f"""echo 'openjdk version "{version}.0.1"'"""
        install_stand_in(tmp_path / str(version), "java", script, monkeypatch)
    (tmp_path / "21" / "bin").symlink_to(".")
    monkeypatch.setenv("JAVA_HOME", str(tmp_path / "21"))
    result = output_of("bash", launcher)
    assert "21.0.1" in result.stdout
    assert f"Using {tmp_path}/21/bin/java" in result.stderr


@pytest.mark.slow
@pytest.mark.usefixtures("homeless")
def test_the_pipeline_starts_without_a_home_and_on_the_newest_java():
    path = os.pathsep.join([str(NEWEST_JAVA.parent)] * bool(NEWEST_JAVA) + [os.environ["PATH"]])
    result = isoflow("run", "--help", env=os.environ | {"PATH": path})
    assert result.returncode == 0, result.stdout + result.stderr
    assert "--fasta" in result.stdout
