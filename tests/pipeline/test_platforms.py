"""Profiles that cannot run here: their settings, and their task scripts under stand-in engines."""

import json
import os
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from support import PROJECT, install_stand_in

from isoflow import __version__
from isoflow.cli.commands.step import STEPS
from isoflow.detectors import WITHOUT_TORCH

SCHEMA = json.loads((PROJECT / "nextflow_schema.json").read_text())
PARAMETERS = {n: p for group in SCHEMA["$defs"].values() for n, p in group["properties"].items()}
PROFILES = sorted(re.findall(r"^    (\w+) \{$", (PROJECT / "nextflow.config").read_text(), re.M))


@pytest.fixture(scope="module")
def settings(nextflow, tmp_path_factory):
    def resolve(*arguments):
        result = nextflow(tmp_path_factory.mktemp("config"), "config", PROJECT, "-flat", *arguments)
        assert result.returncode == 0, result.stdout
        return dict(re.findall(r"^(\S.*?) = (.*)$", result.stdout, re.M))

    return resolve


@pytest.mark.slow
def test_the_config_declares_what_it_reads_with_the_defaults_of_the_schema(settings):
    def spelled(value):
        return f"'{value}'" if isinstance(value, str) else json.dumps(value)

    found = settings()
    defaults = {k.removeprefix("params."): v for k, v in found.items() if k.startswith("params.")}
    configs = "".join(path.read_text() for path in PROJECT.glob("conf/*.config"))
    read = set(re.findall(r"params\.(\w+)", configs))
    assert defaults == {name: spelled(PARAMETERS[name].get("default")) for name in read}
    assert found["manifest.version"] == f"'{__version__}'"


@pytest.mark.slow
def test_help_lists_every_parameter_and_profile(nextflow, tmp_path):
    result = nextflow(tmp_path, "run", PROJECT, "--help")
    assert result.returncode == 0
    shown = set(PARAMETERS) - {"gpu", "transfer", "transfer_fdr"}
    assert set(re.findall(r"^  --(\w+)", result.stdout, re.M)) == shown
    assert sorted(re.search("Profiles: (.*)", result.stdout)[1].split(", ")) == PROFILES


@pytest.mark.slow
def test_lint_passes(nextflow, tmp_path):
    sources = [PROJECT / name for name in ("main.nf", "nextflow.config", "conf")]
    result = nextflow(tmp_path, "lint", *sources)
    assert result.returncode == 0, result.stdout
    assert "had no errors" in result.stdout


def test_a_process_its_file_its_script_and_its_step_share_a_name():
    scripts = {path.name: path.read_text() for path in PROJECT.glob("bin/*.py")}
    assert set(scripts) == {f"isoflow_{step}.py" for step in STEPS}
    assert all(f'"step", "{step}"' in scripts[f"isoflow_{step}.py"] for step in STEPS)
    for path in PROJECT.glob("modules/local/*.nf"):
        text = path.read_text()
        if path.stem != "policy":
            assert f"process {path.stem.upper()} {{" in text
            assert path.stem.startswith(re.search(r"isoflow_(\w+)\.(py|sh)", text)[1])


@pytest.mark.slow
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


def stub_of_a_vendor_file(pipeline, study, parser, *arguments, run="old.wiff"):
    (study / "samplesheet.csv").write_text(f"sample,spectra\na,{run}\n")
    arguments += ("--input", "samplesheet.csv", "-stub", "--accept_vendor_licenses")
    # The strict parser of 25.04 looks for profiles in the last config file only.
    return pipeline(study, *arguments, config=None, NXF_SYNTAX_PARSER=parser)


def assert_placed(outcome, card, vendor, with_card, with_torch):
    having = outcome.processes_with
    assert having(card) == having("claim_gpu.sh") == with_card
    assert having("isoflow-cuda") == with_torch
    assert having(vendor) == having("old.wiff.scan") == {"VENDOR_TO_MZML"}
    assert having("isoflow-core") == set(outcome.trace().process) - with_torch - {"VENDOR_TO_MZML"}
    assert not having(".venv")
    assert "vendor" in outcome.info("versions")["vendor_image"]


@pytest.mark.slow
@pytest.mark.usefixtures("engines")
def test_each_task_gets_its_image_and_only_detection_a_card(pipeline, study, tmp_path):
    for name in (f"isoflow-core-{__version__}", f"isoflow-cuda-{__version__}", "vendor"):
        (tmp_path / f"{name}.sif").touch()
    images = ("--container_prefix", tmp_path, "--vendor_image", tmp_path / "vendor.sif")
    outcome = stub_of_a_vendor_file(pipeline, study, "v2", "-profile", "gpu,apptainer", *images)
    detection = {"CHECK_DETECTOR", "ISODETECTING"}
    assert_placed(outcome, "--nv", "/mywineprefix", detection, detection)


@pytest.mark.slow
@pytest.mark.usefixtures("engines")
def test_sequencing_gets_torch_and_a_card_and_grouping_torch_alone(pipeline, study):
    arguments = ("-profile", "docker,gpu", "--denovo", "--detector", "unet")
    for name in ("old.wiff2", "old.timeseries.data"):
        (study / name).touch()
    outcome = stub_of_a_vendor_file(pipeline, study, "v1", *arguments, run="old.wiff2")
    assert outcome.processes_with("old.timeseries.data") == {"VENDOR_TO_MZML"}
    with_card = {"CHECK_DETECTOR", "ISODETECTING", "CHECK_DENOVO", "DENOVO"}
    assert_placed(outcome, "--gpus all", "--user 0:0", with_card, with_card | {"ISOGROUPING"})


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
        ("echo 'wine: /wineprefix64 is not owned by you'; exit 1", "since Wine did not start"),
    ],
)
def test_the_vendor_converter_gives_one_whole_run_or_none(tmp_path, monkeypatch, wine, words):
    start = 'mkdir converted; whole() { echo "</indexedmzML>" >converted/$1.mzML; }; '
    install_stand_in(tmp_path / "bin", "wine", start + wine, monkeypatch)
    monkeypatch.setenv("ISOFLOW_ERROR_FILE", "error.txt")
    command = [PROJECT / "bin" / "isoflow_vendor_to_mzml.sh", "wine", "input/it's 1.a.wiff"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert words in result.stderr
    assert not words or words in (tmp_path / "error.txt").read_text()
    assert result.returncode == bool(words)
    assert [path.name for path in tmp_path.glob("mzml/*")] == ["it's 1.a.mzML"] * (not words)


def convert_vendor_file(folder, wine):
    command = [PROJECT / "bin" / "isoflow_vendor_to_mzml.sh", wine, "input/a.wiff"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_a_missing_wine_is_not_the_files_fault(tmp_path):
    said = convert_vendor_file(tmp_path, "absent-wine").stderr
    assert "found no absent-wine. Check that --vendor_image" in said
    assert "file is whole" not in said


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
@pytest.mark.parametrize("ending", ["", "; exit 3"])
def test_the_vendor_converter_leaves_nothing_to_root(tmp_path, monkeypatch, ending):
    wine = 'mkdir converted; echo "</indexedmzML>" >converted/a.mzML' + ending
    install_stand_in(tmp_path / "bin", "wine", wine, monkeypatch)
    monkeypatch.setenv("ISOFLOW_ERROR_FILE", "error.txt")
    (task := tmp_path / "task").mkdir()
    os.chown(task, 54321, 54321)
    convert_vendor_file(task, "wine")
    assert {path.stat().st_uid for path in task.rglob("*")} == {54321}


@pytest.mark.slow
@pytest.mark.usefixtures("engines")
def test_an_engine_that_cannot_hand_over_the_card_is_explained(
    pipeline, study, tmp_path, monkeypatch
):
    refusal = """echo 'docker: could not select device driver "" with capabilities' >&2; exit 125"""
    script = f'[[ $* != *--gpus* ]] || {{ {refusal}; }}\nexec "{tmp_path}/bin/docker" "$@"'
    install_stand_in(tmp_path / "gpu", "docker", script, monkeypatch)
    install_stand_in(tmp_path / "gpu", "nvidia-smi", "echo GPU-a", monkeypatch)
    arguments = ("--input", "samplesheet.csv", "-profile", "docker,gpu", "--cuda", 12)
    outcome = pipeline(study, *arguments, may_fail=True)
    assert "Install the NVIDIA Container Toolkit" in outcome.log
    assert outcome.processes_with("isoflow-cuda12:") == {"CHECK_DETECTOR"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("card", "machines"),
    [
        ("nvidia-tesla-t4", "n1-standard-4 n1-standard-16"),
        ("nvidia-l4", "g2-standard-4 g2-standard-16"),
        ("nvidia-tesla-a100", "a2-highgpu-1g a2-highgpu-1g"),
    ],
)
def test_google_gets_a_machine_that_takes_the_card_and_the_task(nextflow, tmp_path, card, machines):
    (tmp_path / "main.nf").write_text("""
        process ASK {
            label 'gpu'
            memory { 1.GB * size }
            fair true
            input: val size
            output: val machine
            script: machine = task.ext.google_machine; 'true'
        }
        workflow { ASK(channel.of(5, 40)).toList().view { all -> all.join(' ') } }
    """)
    config = PROJECT / "conf" / "gpu.config"
    (tmp_path / "nextflow.config").write_text("executor.memory = 64.GB")
    result = nextflow(
        tmp_path, "run", "main.nf", "-c", config, "--gpu_type", card, "--device", "cpu"
    )
    assert machines in result.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "plugin"), [("awsbatch", "nf-amazon"), ("googlebatch", "nf-google")]
)
def test_a_cloud_fetches_its_plugin_unless_nextflow_is_told_to_stay_offline(
    nextflow, tmp_path, profile, plugin
):
    asked = []

    class Index(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"[]")

    with HTTPServer(("127.0.0.1", 0), Index) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        index = f"http://127.0.0.1:{server.server_port}/plugins.json"
        environment = {"NXF_HOME": str(tmp_path / "home"), "NXF_PLUGINS_INDEX_URL": index}
        command = ("run", PROJECT, "-profile", profile, "--help")
        nextflow(tmp_path, *command, NXF_OFFLINE="true", **environment)
        assert not asked
        said = nextflow(tmp_path, *command, no_proxy="127.0.0.1", **environment).stdout
        server.shutdown()
    assert asked
    assert plugin in said


def test_the_config_knows_which_detectors_need_no_torch():
    config = (PROJECT / "conf" / "images.config").read_text()
    assert f"ext.torch_free  = {list(WITHOUT_TORCH)}" in config
