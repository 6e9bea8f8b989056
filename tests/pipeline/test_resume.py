"""One run through the pipeline, and then what each change makes -resume repeat."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator
from pyteomics import mztab
from support import PROJECT, install_stand_in, read_tsv

import isoflow
from isoflow.cli.commands.step import STEPS
from isoflow.core import compiled
from isoflow.detectors import lattice
from isoflow.nn.device import cuda_obstacle
from isoflow.nn.weights import Weights
from isoflow.peptides.proteins.fasta import read_targets

ARGUMENTS = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta", "-resume")
ARGUMENTS += ("--contaminants", "dirt.fasta")
ONE_RUN = "sample,spectra\nb,s2_r1.mzML\n"
PER_RUN = ("CONVERT", "TILE", "ISODETECTING", "ISOGROUPING", "SEARCH", "MATCH")


def per_run_tasks(outcome):
    return [task for task in outcome.executed() if task.startswith(PER_RUN)]


def write_timid_weights(path):
    weights = Weights.read(lattice.SHIPPED_WEIGHTS, lattice.NAME, lattice.WEIGHTS_VERSION)
    last_bias = max(n for n in weights.tensors if n.startswith("isogrouping.") and "bias" in n)
    bias = weights.tensors[last_bias].copy()
    bias[0] += 1
    replace(weights, tensors=weights.tensors | {last_bias: bias}).write(path)


def copy_with_compiled_loops(package):
    """numba files its cache by the source's folder, so a plain copy would compile again."""
    shutil.copytree(compiled.PACKAGE, package)
    filed = UserProvidedCacheLocator.get_suitable_cache_subpath
    for source in compiled.PACKAGE.rglob("__init__.py"):
        for loops in package.glob(f"__pycache__/numba-*/{filed(source)}"):
            loops.rename(loops.with_name(filed(package / source.relative_to(compiled.PACKAGE))))


@pytest.fixture(scope="module")
def first(pipeline, small_series, tmp_path_factory):
    """With an awkward FASTA, and a user's own scripts named like the steps first on the PATH."""
    study = Path(shutil.copytree(small_series, tmp_path_factory.mktemp("resume") / "my study"))
    one, second, third, *others = read_targets(study / "proteins.fasta").items()
    entries = {"sp|P1|ONE_HUMAN The first OS=Homo sapiens GN=ONE": one[1], "x;y": second[1]}
    entries |= {"TWIN": one[1].replace("L", "I"), **dict(others)}
    (study / "proteins.fasta").write_text("".join(f">{n}\n{s}\n" for n, s in entries.items()))
    (study / "dirt.fasta").write_text(f">KERATIN\n{third[1]}\n")
    (study / "samplesheet.csv").write_text(ONE_RUN)
    with pytest.MonkeyPatch.context() as patch:
        for step in STEPS:
            install_stand_in(study / "mine", f"{step}.py", f"touch '{study}/shadowed'", patch)
        return pipeline(study, *ARGUMENTS, outdir="first")


@pytest.fixture
def one_run(first):
    """The first run's folder, with its sheet and FASTA put back afterwards."""
    study = first.results.parent
    originals = [study / "samplesheet.csv", study / "proteins.fasta"]
    for path in originals:
        shutil.copy2(path, f"{path}.kept")
    yield study
    for path in originals:
        Path(f"{path}.kept").replace(path)


@pytest.mark.slow
def test_a_users_own_scripts_do_not_shadow_ours(first):
    assert len(per_run_tasks(first)) == len(PER_RUN)
    assert not (first.results.parent / "shadowed").exists()


@pytest.mark.slow
def test_twins_contaminants_and_a_semicolon_reach_every_table(first):
    results = first.results
    groups = read_tsv(results / "quant" / "protein_groups.tsv").set_index("protein")
    assert groups.index.tolist() == read_tsv(results / "quant" / "proteins.tsv").protein.tolist()
    assert groups.index[groups.is_contaminant].tolist() == ["KERATIN"]
    twins = groups.loc["TWIN;sp|P1|ONE_HUMAN"]
    # The bound of 32 peptides allows one false one, which is a quarter of one of the eight groups.
    assert (twins.gene, twins.description, twins.q) == ("ONE", "The first", 1 / 32)
    assert twins.coverage > 0.5
    assert "KERATIN" not in (results / "export" / "msstats.csv").read_text()
    with (results / "export" / "study.mzTab").open() as stream:
        exported = mztab.MzTab(stream).protein_table
    row = exported.loc["TWIN"]
    assert (row.description, row.opt_global_gene, row.opt_global_q_value) == (
        "The first",
        "ONE",
        1 / 32,
    )
    assert (row.protein_coverage, row.opt_global_unique_peptides) == (
        twins.coverage,
        twins.n_unique,
    )
    assert "x;y" in exported.index


@pytest.mark.slow
def test_adding_a_row_repeats_no_work_of_the_other_runs(pipeline, one_run):
    def searches():
        return set(one_run.glob("work/searches/*/*/*.parquet"))

    before = searches()
    (one_run / "samplesheet.csv").write_text("sample,spectra\na,s1_r1.mzML\nrenamed,s2_r1.mzML\n")
    resumed = pipeline(one_run, *ARGUMENTS, outdir="added")
    tasks = per_run_tasks(resumed)
    assert len(tasks) == len(PER_RUN)
    assert not [task for task in tasks if "s2_r1" in task]
    assert [path.name.split("_r1")[0] for path in searches() - before] == ["s1"]
    assert read_tsv(resumed.results / "quant" / "peptides.tsv").count().min() > 40

    with (one_run / "proteins.fasta").open("a") as fasta:
        fasta.write(">NEW\nAAAAAAAAK\n")
    tasks = per_run_tasks(pipeline(one_run, *ARGUMENTS, outdir="added"))
    assert tasks == ["MATCH (s1_r1)", "MATCH (s2_r1)", "SEARCH (s1_r1 and 1 more)"]


@pytest.mark.slow
def test_a_changed_package_or_new_weights_leave_nothing_stale(pipeline, first, one_run, tmp_path):
    package, features = tmp_path / "site" / "isoflow", "features/s2_r1.features.tsv"
    copy_with_compiled_loops(package)
    write_timid_weights(package / lattice.SHIPPED_WEIGHTS.relative_to(compiled.PACKAGE))
    timid = pipeline(one_run, *ARGUMENTS, outdir="timid", PYTHONPATH=str(package.parent))
    assert {task.split()[0] for task in per_run_tasks(timid)} == set(PER_RUN[2:])
    assert timid.tables()[features] != first.tables()[features]

    # Where there is no GPU, its profile changes nothing but for one warning.
    gpu = ("-profile", "gpu") if cuda_obstacle() else ()
    weights = ("--weights", lattice.SHIPPED_WEIGHTS)
    own = pipeline(one_run, *ARGUMENTS, *weights, *gpu, PYTHONPATH=str(package.parent))
    repeated = {task.split()[0] for task in per_run_tasks(own)}
    assert repeated == {"ISODETECTING", "ISOGROUPING", "SEARCH", "MATCH"}
    assert own.tables()[features] == first.tables()[features]
    assert own.log.count("Running on the CPU") == bool(gpu)


@pytest.mark.slow
def test_a_change_to_the_package_repeats_only_the_tasks_that_run_it(pipeline, one_run, tmp_path):
    copy_with_compiled_loops(package := tmp_path / "src" / "isoflow")
    for name in ("assets", "bin", "conf", "modules", "workflows"):
        shutil.copytree(PROJECT / name, tmp_path / name)
    for name in ("main.nf", "nextflow.config", "nextflow_schema.json"):
        shutil.copy(PROJECT / name, tmp_path)
    (tmp_path / ".venv").symlink_to(PROJECT / ".venv")

    def run():
        source = str(package.parent)
        return pipeline(one_run, *ARGUMENTS, outdir="edited", at=tmp_path, PYTHONPATH=source)

    def repeated(file, old, new):
        (package / file).write_text((package / file).read_text().replace(old, new))
        return {task.split()[0] for task in run().executed() if not task.startswith("CHECK")}

    run()

    (package / "report" / "templates" / "style.css").write_text("body { color: navy }")
    assert repeated("__init__.py", isoflow.__version__, "99.0") == {
        "EXPORT_STUDY",
        "EXPORT_TABLES",
        "REPORT",
    }
    assert "color: navy" in (one_run / "edited" / "report.html").read_text()
    after_scoring = repeated("identify/scoring/elution.py", "MAX_SCANS = 8", "MAX_SCANS = 7")
    assert after_scoring & set(PER_RUN) == {"SEARCH", "MATCH"}
