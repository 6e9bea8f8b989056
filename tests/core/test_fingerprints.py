"""What a task's fingerprint covers."""

import subprocess
import sys

import pytest

from isoflow.cli.checking import step_fingerprint
from isoflow.cli.commands.step import STEPS
from isoflow.cli.steps.check_study import CORE_STEPS
from isoflow.core import fingerprints
from isoflow.core.fingerprints import files_of
from isoflow.core.provenance import library_versions

LOADED_BY_NAME = {
    "isodetecting": "isoflow.detectors.lattice",
    "isogrouping": "isoflow.detectors.lattice",
    "search": "isoflow.identify.engines.sage",
}


def reached(step):
    modules = [f"isoflow.cli.steps.{step}", *filter(None, [LOADED_BY_NAME.get(step)])]
    return {path.relative_to(fingerprints.PACKAGE).as_posix() for path in files_of(modules)}


@pytest.mark.parametrize(
    ("step", "needs", "ignores"),
    [
        ("convert", "spectra/formats/thermo/__main__.py", ("detectors", "identify", "__init__")),
        ("isodetecting", "detectors/lattice/weights.safetensors", ("detectors/pub", "identify")),
        ("isogrouping", "export/features.py", ("identify", "quantify", "report", "__init__")),
        ("search", "peptides/unimod/unimod.tsv", ("identify/fdr", "identify/imported", "quantify")),
        ("match", "identify/calibration.py", ("identify/fdr", "identify/engines", "export")),
        ("link", "quantify/linking/unidentified.py", ("export", "quantify/normalisation", "stats")),
        ("export_study", "__init__.py", ("report",)),
    ],
)
def test_a_step_depends_on_what_it_runs_and_no_more(step, needs, ignores):
    assert needs in reached(step)
    assert [file for file in reached(step) if file.startswith(ignores)] == []


def test_every_file_that_a_step_imports_is_covered():
    """Python's own record of the imports is the reference."""
    code = """
import importlib, sys
for step in sys.argv[1:]:
    for name in [name for name in sys.modules if name.startswith("isoflow")]:
        del sys.modules[name]
    importlib.import_module(f"isoflow.cli.steps.{step}")
    print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("isoflow")))
"""
    steps = ["convert", "isogrouping", "search", "match", "fdr", "quantify"]
    lines = subprocess.check_output([sys.executable, "-c", code, *steps], text=True).splitlines()
    starters = {"__init__.py", "cli/__init__.py", "cli/allocator.py", "core/processes.py"}
    for step, line in zip(steps, lines, strict=True):
        imported = {file.rpartition("/isoflow/")[2] for file in line.split(".py ")}
        assert {f"{file.removesuffix('.py')}.py" for file in imported} - reached(step) <= starters


def test_every_step_has_a_check_that_gives_its_fingerprint():
    others = {"isodetecting", "isogrouping", "search", "denovo", "report"}
    assert {step for step in STEPS if not step.startswith("check")} == {*CORE_STEPS, *others}


@pytest.mark.parametrize(("library", "matters"), [("numba", True), ("plotly", False)])
def test_only_a_library_that_the_code_names_changes_it(monkeypatch, library, matters):
    before = step_fingerprint("isodetecting")
    newer = library_versions() | {library: "99"}
    monkeypatch.setattr(fingerprints, "library_versions", lambda: newer)
    assert (step_fingerprint("isodetecting") != before) is matters
