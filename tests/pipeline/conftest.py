import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from support import ONE_CORE_EACH, PROJECT, install_stand_in, read_tsv

NEXTFLOW = Path(sys.executable).with_name("nextflow")
# Runs the task on the host. Only isoflow's own images exist, and not that for Comet.
ENGINE = f"""
[[ $1 != image ]] || {{ [[ $3 == localhost/isoflow-* && $3 != *comet* ]]; exit; }}
[[ $1 == run || $1 == exec ]] || exit 0
until [[ $1 == /bin/bash ]]; do shift; done
PYTHONPATH='{PROJECT}/src' exec "$@"
"""


@dataclass(frozen=True)
class Outcome:
    succeeded: bool
    log: str
    details: str  # .nextflow.log
    results: Path

    def executed(self):
        """The tasks that ran, as 'PROCESS (tag)', leaving out those that were cached."""
        return sorted(re.findall(r"Submitted process > \S*:(.*)", self.log))

    def trace(self):
        tasks = read_tsv(self.results / "pipeline_info" / "trace.tsv")
        return tasks.assign(process=tasks.name.str.extract(r"(\w+)(?: \(.*)?$")[0])

    def script(self, process):
        """What the executor was given for the first task of a process."""
        task = self.trace().set_index("process").hash[[process]].iloc[0]
        return next(self.results.parent.glob(f"work/{task}*/.command.run")).read_text()

    def processes_with(self, words):
        return {process for process in set(self.trace().process) if words in self.script(process)}

    def info(self, name):
        return json.loads((self.results / "pipeline_info" / f"{name}.json").read_text())

    def files(self):
        paths = (path for path in self.results.rglob("*") if path.is_file())
        return sorted(str(path.relative_to(self.results)) for path in paths)

    def tables(self):
        paths = (path for path in self.results.rglob("*.tsv") if path.name != "trace.tsv")
        return {str(path.relative_to(self.results)): path.read_bytes() for path in paths}


@pytest.fixture(scope="session")
def nextflow():
    def run(folder, *arguments, **environment):
        return subprocess.run(
            [NEXTFLOW, *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"NXF_ANSI_LOG": "false"} | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )

    return run


@pytest.fixture(scope="session")
def pipeline(nextflow):
    def run(
        folder, *arguments, outdir="results", may_fail=False, config="", at=PROJECT, **environment
    ):
        if config is not None:
            (folder / "nextflow.config").write_text(ONE_CORE_EACH + config)
        result = nextflow(folder, "run", at, "--outdir", outdir, *arguments, **environment)
        assert may_fail or result.returncode == 0, result.stdout
        assert "Traceback" not in result.stdout
        details = (folder / ".nextflow.log").read_text()
        return Outcome(result.returncode == 0, result.stdout, details, folder / outdir)

    return run


@pytest.fixture
def study(small_series, tmp_path):
    """A folder with a copy of the small series, to launch in."""
    return Path(shutil.copytree(small_series, tmp_path / "my study"))


@pytest.fixture
def engines(study, tmp_path, monkeypatch):
    """Stand-ins for Docker and Apptainer, and a vendor file in the study."""
    (study / "old.wiff").touch()
    (study / "old.wiff.scan").touch()
    for name in ("docker", "apptainer"):
        install_stand_in(tmp_path / "bin", name, ENGINE, monkeypatch)
    monkeypatch.setenv("PATH", str(PROJECT / ".venv" / "bin"), prepend=":")
