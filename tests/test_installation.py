import os
import shutil
import subprocess
import sys
import tomllib
from itertools import chain

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import PROJECT, install_stand_in, isoflow

from isoflow import read_results
from isoflow.core import compiled


def install(source, target):
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index"]
    subprocess.run([*command, "--no-build-isolation", "--target", target, source], check=True)


@pytest.mark.slow
def test_a_wheel_runs_the_test_study_with_its_own_pipeline_and_weights(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=PROJECT, check=True)
    install(next(tmp_path.glob("*.whl")), tmp_path / "site")
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    result = isoflow("run", "-profile", "test", cwd=tmp_path, env=installed)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "site/isoflow/launch/pipeline/main.nf" in (tmp_path / ".nextflow.log").read_text()
    assert list(tmp_path.glob("site/isoflow/__pycache__/numba-*")), "another isoflow was run"
    assert len(read_results(tmp_path / "results").proteins) >= 12

    isoflow("detect", PROJECT / "assets/test/s1_r1.mzML.gz", "-o", tmp_path / "checkout.tsv")
    features = tmp_path / "results" / "features" / "s1_r1.features.tsv"
    assert features.read_bytes() == (tmp_path / "checkout.tsv").read_bytes()


@pytest.mark.slow
@pytest.mark.skipif(not (PROJECT / ".git").exists(), reason="this is not a git checkout")
def test_a_git_url_brings_the_weights_templates_and_pipeline(tmp_path):
    install(f"git+{PROJECT.as_uri()}", tmp_path)
    assert (tmp_path / "isoflow/detectors/lattice/weights.safetensors").stat().st_size > 100_000
    assert list(tmp_path.glob("isoflow/report/templates/*.jinja"))
    assert os.access(tmp_path / "isoflow/launch/pipeline/bin/isoflow_link.py", os.X_OK)


def test_compiled_code_is_cached_elsewhere_if_the_package_is_read_only(tmp_path, monkeypatch):
    package = tmp_path / "package"
    shutil.copytree(compiled.PACKAGE / "core", package / "core")
    (package / "__pycache__").touch()  # a file in the way stops even root
    monkeypatch.setattr(compiled, "PACKAGE", package)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert compiled.cache_folder.__wrapped__().is_relative_to(tmp_path / "cache")

    monkeypatch.setenv("XDG_CACHE_HOME", str(package / "__pycache__"))
    monkeypatch.setattr(compiled, "cache_folder", compiled.cache_folder.__wrapped__)
    assert compiled.cache_folder() is None
    assert compiled.compiled(lambda x: x + 1)(1) == 2


@pytest.mark.parametrize(
    ("program", "script", "words"),
    [
        ("java", """echo 'openjdk version "11.0.2"' >&2""", "Java 17 to 25"),
        ("java", "exit 127", "Java 17 to 25"),
        ("python", "exit 1", "Python 3.11 or later"),
    ],
)
def test_a_missing_prerequisite_is_named_in_one_line(tmp_path, monkeypatch, program, script, words):
    install_stand_in(tmp_path, program, script, monkeypatch)
    monkeypatch.setenv("PYTHON", "python" if program == "python" else sys.executable)
    command = [PROJECT / "scripts" / "create_venv.sh", tmp_path / "venv"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert words in line


def test_the_lock_pins_every_dependency_within_its_limits():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    lines = (PROJECT / "requirements.lock").read_text().splitlines()
    pinned = dict(line.split()[0].split("==") for line in lines if not line.startswith("#"))
    for text in chain(project["dependencies"], *project["optional-dependencies"].values()):
        wanted = Requirement(text)
        assert pinned[canonicalize_name(wanted.name)] in wanted.specifier
