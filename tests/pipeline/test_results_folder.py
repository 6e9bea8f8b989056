"""One study after another in the same folder. Stubs publish the same files as real tasks do."""

import shutil

import pytest

from isoflow import IsoflowError, read_results

pytestmark = pytest.mark.slow

ARGUMENTS = ("--fasta", "proteins.fasta", "-stub", "--input")
NEXTFLOWS_OWN = {"pipeline_info/trace.tsv", "pipeline_info/timeline.html"}
THE_LABS_OWN = {"notes.txt", "quant/edited.tsv", "features/s1_r1.annotated.tsv", "figures/gel.png"}
FAILING = "process { withName: QUANTIFY { beforeScript = 'exit 1' } }"


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def set_aside(study):
    return [files_in(folder) for folder in sorted((study / "results.earlier").iterdir())]


@pytest.fixture(scope="module")
def first(pipeline, small_series, tmp_path_factory):
    study = shutil.copytree(small_series, tmp_path_factory.mktemp("first") / "study")
    (study / "two.csv").write_text("sample,spectra,condition\na,s1_r1.mzML,x\nb,s2_r1.mzML,y\n")
    (study / "one.csv").write_text("sample,spectra\nb,s2_r1.mzML\n")
    return pipeline(study, *ARGUMENTS, "two.csv")


@pytest.fixture
def study(first, tmp_path):
    """The first study's folder, with files that the lab has added to its results."""
    skipped = shutil.ignore_patterns("work", ".nextflow*")
    study = shutil.copytree(first.results.parent, tmp_path / "study", ignore=skipped)
    for name in THE_LABS_OWN:
        (study / "results" / name).parent.mkdir(exist_ok=True)
        (study / "results" / name).write_text("ours")
    return study


def test_the_manifest_lists_all_that_is_published(first):
    manifest = first.info("manifest")
    assert manifest["is_finished"]
    assert {*manifest["files"], *NEXTFLOWS_OWN, "pipeline_info/manifest.json"} == set(first.files())


@pytest.mark.parametrize("has_manifest", [True, False])
def test_a_smaller_study_leaves_nothing_of_the_first(pipeline, first, study, has_manifest):
    published = set(first.files()) - NEXTFLOWS_OWN
    if not has_manifest:  # as earlier releases left it
        for name in [n for n in published if n.startswith("figures/") or "manifest" in n]:
            (study / "results" / name).unlink()
            published.remove(name)
    second = pipeline(study, *ARGUMENTS, "one.csv")
    assert set_aside(study) == [published]
    assert set(second.files()) >= THE_LABS_OWN
    assert not THE_LABS_OWN & set(second.info("manifest")["files"])
    assert [name for name in set(second.files()) - THE_LABS_OWN if "s1_r1" in name] == []
    assert not (second.results / "differential").exists()


def test_a_failed_rerun_is_refused_and_keeps_the_first_whole(pipeline, first, study):
    assert not pipeline(study, *ARGUMENTS, "one.csv", config=FAILING, may_fail=True).succeeded
    assert set_aside(study) == [set(first.files()) - NEXTFLOWS_OWN]
    with pytest.raises(IsoflowError, match=r"has not finished.*are in .*results\.earlier"):
        read_results(study / "results")


def test_a_rerun_that_fails_its_checks_touches_nothing(pipeline, first, study):
    (study / "bad.csv").write_text("spectra\nabsent.mzML\n")
    refused = pipeline(study, *ARGUMENTS, "bad.csv", may_fail=True)
    assert set(refused.files()) - NEXTFLOWS_OWN == set(first.files()) - NEXTFLOWS_OWN | THE_LABS_OWN
    assert refused.info("manifest") == first.info("manifest")


def test_a_folder_of_runs_leads_to_the_drafting_of_a_sheet(pipeline, study):
    (study / "my runs").mkdir()
    refused = pipeline(study, "--input", "my runs", may_fail=True)
    assert "isoflow samplesheet 'my runs' -o samplesheet.csv" in refused.log
