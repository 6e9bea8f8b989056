"""What users of nf-core's pipelines expect, and that the tasks run the pipeline's own package."""

import re
import shutil
import subprocess

import pytest
from support import PROJECT

import isoflow

ARGUMENTS = ("--input", "one.csv", "--fasta", "proteins.fasta", "-stub")
SIZES = {"process_single", "process_low", "process_medium", "process_high"}
INSTITUTION = """
params {
    config_profile_description = 'Our cluster'
    config_profile_url = 'https://example.org'
}
process {
    withLabel: process_high { time = 7.h }
    withLabel: process_single { memory = 1500.MB }
}
trace.fields = 'name,hash,time,memory'
"""


@pytest.fixture
def study(study):
    (study / "one.csv").write_text("sample,spectra\nb,s2_r1.mzML\n")
    return study


def test_each_process_has_one_of_the_standard_sizes():
    for path in set(PROJECT.glob("modules/local/*.nf")) - {PROJECT / "modules/local/policy.nf"}:
        labels = set(re.findall(r"label '(\w+)'", path.read_text()))
        assert len(labels & SIZES) == 1, path.name
        assert ("gpu" in labels) == ("process_gpu" in labels)


def test_each_conda_environment_changes_with_the_lock():
    checksum = subprocess.check_output(["cksum", PROJECT / "requirements.lock"], text=True)
    environments = [path.read_text() for path in PROJECT.glob("containers/conda/*.yml")]
    assert [f"checksum here: {checksum.split()[0]}\n" in text for text in environments] == [
        True
    ] * 4


@pytest.mark.slow
def test_an_institutions_config_sets_resources_without_a_warning(pipeline, study):
    (study / "site.config").write_text(INSTITUTION)
    outcome = pipeline(study, *ARGUMENTS, "-c", "site.config")
    tasks = outcome.trace().set_index("process")
    assert tasks.time.dropna().loc[lambda time: time != "-"].to_dict() == {"SEARCH": "7h"}
    assert tasks.memory["MATCH"] == "1.5 GB"
    assert "config_profile" not in outcome.log


@pytest.mark.slow
def test_results_can_be_links_which_stay_whole_when_set_aside(pipeline, study):
    linked = pipeline(study, *ARGUMENTS, "--publish_dir_mode", "rellink")
    names = [name for name in linked.files() if not name.startswith("pipeline_info")]
    assert {(linked.results / name).is_symlink() for name in names} == {True}
    copied = pipeline(study, *ARGUMENTS)
    assert {(copied.results / name).is_symlink() for name in names} == {False}
    (earlier,) = (study / "results.earlier").iterdir()
    assert {(earlier / name).is_file() for name in names} == {True}


@pytest.mark.slow
def test_another_revision_of_the_package_is_refused(pipeline, study, tmp_path):
    other = tmp_path / "site" / "isoflow"
    shutil.copytree(isoflow.__path__[0], other, ignore=shutil.ignore_patterns("__pycache__"))
    with (other / "quantify" / "__init__.py").open("a") as module:
        module.write("# changed\n")
    outcome = pipeline(study, *ARGUMENTS, may_fail=True, PYTHONPATH=str(other.parent))
    assert f"another revision of the isoflow package ({other})" in outcome.log
    assert all(task.startswith("CHECK") for task in outcome.executed())
