"""Profiles that cannot run here: their settings, and their task scripts under stand-in engines."""

import json
import re
import subprocess

import pytest
from support import PROJECT, install_stand_in

from isoflow import __version__

# Runs the task on the host. Only isoflow's own images exist, and not that for Comet.
ENGINE = f"""
[[ $1 != image ]] || {{ [[ $3 == localhost/isoflow-* && $3 != *comet* ]]; exit; }}
[[ $1 == run || $1 == exec ]] || exit 0
until [[ $1 == /bin/bash ]]; do shift; done
PYTHONPATH='{PROJECT}/src' exec "$@"
"""
SCHEMA = json.loads((PROJECT / "nextflow_schema.json").read_text())
PARAMETERS = {n: p for group in SCHEMA["$defs"].values() for n, p in group["properties"].items()}
PROFILES = sorted(re.findall(r"^    (\w+) \{$", (PROJECT / "nextflow.config").read_text(), re.M))


@pytest.fixture
def engines(study, tmp_path, monkeypatch):
    (study / "old.wiff").touch()
    (study / "old.wiff.scan").touch()
    (study / "samplesheet.csv").write_text("sample,spectra\na,old.wiff\n")
    for name in ("docker", "apptainer"):
        install_stand_in(tmp_path / "bin", name, ENGINE, monkeypatch)
    monkeypatch.setenv("PATH", str(PROJECT / ".venv" / "bin"), prepend=":")


@pytest.fixture(scope="module")
def settings(nextflow, tmp_path_factory):
    def resolve(*arguments):
        result = nextflow(tmp_path_factory.mktemp("config"), "config", PROJECT, "-flat", *arguments)
        assert result.returncode == 0, result.stdout
        return dict(re.findall(r"^(\S.*?) = (.*)$", result.stdout, re.M))

    return resolve


def test_the_schema_equals_the_config(settings):
    def spelled(value):
        return f"'{value}'" if isinstance(value, str) else json.dumps(value)

    found = settings()
    defaults = {k.removeprefix("params."): v for k, v in found.items() if k.startswith("params.")}
    assert defaults == {name: spelled(about.get("default")) for name, about in PARAMETERS.items()}
    assert found["manifest.version"] == f"'{__version__}'"


def test_help_lists_every_parameter_and_profile(nextflow, tmp_path):
    result = nextflow(tmp_path, "run", PROJECT, "--help")
    assert result.returncode == 0
    assert set(re.findall(r"^  --(\w+)", result.stdout, re.M)) == set(PARAMETERS) - {"gpu"}
    assert sorted(re.search("Profiles: (.*)", result.stdout)[1].split(", ")) == PROFILES


def test_mistyped_parameters_get_suggestions(pipeline, tmp_path):
    typed = ("--inptu", "x", "--search-engine", "comet", "--resume", "--colour", "red")
    outcome = pipeline(tmp_path, *typed, may_fail=True)
    assert not outcome.succeeded
    for words in ("mean --input?", "mean --search_engine?", "dash: -resume", "--colour. --help"):
        assert words in outcome.log


@pytest.mark.parametrize(
    ("profiles", "executor", "enabled"),
    [
        ("awsbatch,docker,gpu,test", "awsbatch", "docker"),
        ("gpu,googlebatch,singularity", "google-batch", "singularity"),
        ("slurm,gpu,conda", "slurm", "conda"),
    ],
)
def test_profiles_combine(settings, profiles, executor, enabled):
    found = settings("-profile", profiles)
    assert found["process.executor"] == f"'{executor}'"
    assert found[f"{enabled}.enabled"] == found["params.gpu"] == "true"
    assert found["env.PATH"] == "'$PATH'"
    (card,) = (key for key in found if key.endswith("accelerator"))
    assert "withLabel:gpu" in card


@pytest.mark.usefixtures("engines")
@pytest.mark.parametrize(
    ("engine", "parser", "card", "vendor"),
    [("docker", "v1", "--gpus all", "--user 0:0"), ("apptainer", "v2", "--nv", "/mywineprefix")],
)
def test_each_task_gets_its_image_and_only_detection_a_card(
    pipeline, study, tmp_path, engine, parser, card, vendor
):
    arguments = ["--input", "samplesheet.csv", "-stub", "-profile", f"gpu,{engine}"]
    arguments += ["--accept_vendor_licenses"]
    if engine == "apptainer":
        for name in (f"isoflow-core-{__version__}", f"isoflow-cuda-{__version__}", "vendor"):
            (tmp_path / f"{name}.sif").touch()
        arguments += ["--container_prefix", tmp_path, "--vendor_image", tmp_path / "vendor.sif"]
    # The strict parser of 25.04 looks for profiles in the last config file only.
    outcome = pipeline(study, *arguments, config=None, NXF_SYNTAX_PARSER=parser)
    scripts = {process: outcome.script(process) for process in set(outcome.trace().process)}

    def having(words):
        return {process for process, script in scripts.items() if words in script}

    detection = {"CHECK_DETECTOR", "ISODETECTING"}
    assert having(card) == having("isoflow-cuda") == having("claim_gpu.sh") == detection
    assert having(vendor) == having("old.wiff.scan") == {"VENDOR_TO_MZML"}
    assert having("isoflow-core") == set(scripts) - detection - {"VENDOR_TO_MZML"}
    assert not having(".venv")
    assert "vendor" in (outcome.results / "pipeline_info" / "versions.json").read_text()


@pytest.mark.usefixtures("engines")
@pytest.mark.parametrize(
    ("detector", "parser"), [("unet", "v1"), ("cnn", "v2"), ("mstracer", "v1")]
)
def test_both_steps_get_the_image_with_torch_if_they_need_it(pipeline, study, detector, parser):
    arguments = [
        "--input",
        "samplesheet.csv",
        "-stub",
        "-profile",
        "docker",
        "--detector",
        detector,
    ]
    arguments += ["--accept_vendor_licenses"]
    outcome = pipeline(study, *arguments, config=None, NXF_SYNTAX_PARSER=parser)
    with_torch = {
        name for name in outcome.trace().process if "isoflow-cuda" in outcome.script(name)
    }
    steps = {"CHECK_DETECTOR", "ISODETECTING", "ISOGROUPING"}
    assert with_torch == (set() if detector == "mstracer" else steps)
    assert "--gpus" not in outcome.script("ISODETECTING")


@pytest.mark.usefixtures("engines")
def test_sequencing_gets_the_image_with_torch_and_a_card(pipeline, study):
    arguments = ["--input", "samplesheet.csv", "-stub", "-profile", "docker,gpu", "--denovo"]
    outcome = pipeline(study, *arguments, "--accept_vendor_licenses", config=None)
    for process in ("CHECK_DENOVO", "DENOVO"):
        assert "isoflow-cuda" in outcome.script(process)
        assert "--gpus all" in outcome.script(process)


@pytest.mark.usefixtures("engines")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-profile docker", "row 2: 'old.wiff' needs ProteoWizard's image"),
        ("-profile docker --search_engine comet --fasta proteins.fasta", "first: isoflow-comet."),
    ],
)
def test_what_containers_lack_is_said_early(pipeline, study, arguments, words):
    outcome = pipeline(study, "--input", "samplesheet.csv", *arguments.split(), may_fail=True)
    assert not outcome.succeeded
    assert words in outcome.log
    assert "CONVER" not in outcome.log


def test_tasks_on_a_workstation_take_a_card_each(tmp_path, monkeypatch):
    install_stand_in(tmp_path, "nvidia-smi", r"printf 'GPU-a\nGPU-b\n'", monkeypatch)
    # A task that has to wait says so, and looks again when it is told to.
    install_stand_in(tmp_path, "sleep", "echo waiting; read -r", monkeypatch)
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    script = 'set -e; source "$0"; echo $CUDA_VISIBLE_DEVICES; read -r'
    command = ["bash", "-c", script, PROJECT / "scripts" / "claim_gpu.sh"]
    tasks, answers = [], []
    for _ in range(3):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        tasks.append(subprocess.Popen(command, text=True, **pipes))
        answers.append(tasks[-1].stdout.readline())
    assert answers == ["GPU-a\n", "GPU-b\n", "waiting\n"]
    tasks[1].communicate("\n")
    assert tasks[2].communicate("\n\n")[0] == "GPU-b\n"
    tasks[0].communicate("\n")


@pytest.mark.parametrize(
    ("wine", "words"),
    [
        ("whole a", ""),
        ("whole a; whole b", "it holds 2 runs"),
        ("whole a; echo 'Error writing run 1'", "(Error writing run 1"),
        ("echo '<indexedmzML>' >converted/a.mzML", "no complete output"),
        ("exit 3", "status 3"),
    ],
)
def test_the_vendor_converter_gives_one_whole_run_or_none(tmp_path, monkeypatch, wine, words):
    start = 'mkdir converted; whole() { echo "</indexedmzML>" >converted/$1.mzML; }; '
    install_stand_in(tmp_path / "bin", "wine", start + wine, monkeypatch)
    command = [PROJECT / "bin" / "vendor_to_mzml.sh", "wine", "input/it's 1.a.wiff"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert words in result.stderr
    assert result.returncode == bool(words)
    assert [path.name for path in tmp_path.glob("mzml/*")] == ["it's 1.a.mzML"] * (not words)
