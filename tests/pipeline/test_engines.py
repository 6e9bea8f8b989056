import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from searches import msms_of, needs_comet
from stand_ins import (
    PASSWORD,
    USER,
    explained,
    fragger_script,
    made_up_dat,
    made_up_fragger_tsv,
    mascot_server,
)
from support import PROJECT, REAL_DATA, install_stand_in, needs_real_data, read_tsv

from isoflow.peptides.activation import Activation
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.reader import read_spectra

pytestmark = pytest.mark.slow

NAME = "run 2.a"


@pytest.fixture
def matches(study, small_run):
    """Three PSMs of the study's one run."""
    (study / "s2_r1.mzML").rename(study / f"{NAME}.mzML")
    (study / "sheet.csv").write_text(f"sample,spectra\nb,{NAME}.mzML\n")
    peptides = pd.read_csv(study / "truth.csv").peptide
    return explained(msms_of(small_run), peptides[peptides.str.isalpha()])[:3]


def published(outcome):
    return sorted(path.name for path in (outcome.results / "search").iterdir())


@needs_comet
@needs_real_data
def test_comet_on_real_ion_trap_runs(pipeline, tmp_path):
    rows = [f"{name},{REAL_DATA}/runs/{name}.mzML.gz\n" for name in ("bsa1", "bsa2", "bsa3")]
    (tmp_path / "sheet.csv").write_text("sample,spectra\n" + "".join(rows))
    fasta = REAL_DATA / "fasta" / "bsa.fasta.gz"
    arguments = ("--input", "sheet.csv", "--fasta", fasta, "--search_engine", "comet")
    outcome = pipeline(tmp_path, *arguments)
    assert read_tsv(outcome.results / "matching" / "summary.tsv").psms.sum() >= 170
    assert "P02769" in (outcome.results / "quant" / "proteins.tsv").read_text()
    assert len(re.findall(r"fragments within 0\.[3-5]\d? Da", outcome.details)) == 3
    assert published(outcome) == ["bsa1.pep.xml", "bsa2.pep.xml", "bsa3.pep.xml"]
    assert "rev." in outcome.info("versions")["comet"]


@needs_comet
def test_each_activation_of_a_mixed_run_has_its_result_file(pipeline, study, matches):
    """EThcD has b and y ions too, so the simulated spectra pass for it."""
    run = study / f"{NAME}.mzML"
    spectra = list(read_spectra(run, {1, 2}))
    spectra[::2] = [replace(spectrum, activation=Activation.ETHCD) for spectrum in spectra[::2]]
    write_mzml(spectra, run)
    arguments = ("--input", "sheet.csv", "--fasta", "proteins.fasta", "--search_engine", "comet")
    outcome = pipeline(study, *arguments)
    assert published(outcome) == [f"{NAME}.CID.pep.xml", f"{NAME}.EThcD.pep.xml"]
    summary = read_tsv(outcome.results / "matching" / "summary.tsv")
    assert summary.psms.sum() >= 0.9 * sum(spectrum.level == 2 for spectrum in spectra)


def test_msfragger_and_resuming_with_other_settings(
    pipeline, study, matches, tmp_path, monkeypatch
):
    (tmp_path / "results").write_bytes(made_up_fragger_tsv(matches))
    script = f"[[ $1 == -jar || $2 == -jar ]] || exec '{shutil.which('java')}' \"$@\"\n"
    script += fragger_script(tmp_path / "results", tmp_path / "seen")
    install_stand_in(tmp_path / "bin", "java", script, monkeypatch)
    (study / "my Fragger.jar").touch()
    arguments = ["--input", "sheet.csv", "--fasta", "proteins.fasta", "-resume"]
    arguments += ["--search_engine", "MSFragger", "--msfragger_jar", "my Fragger.jar"]
    outcome = pipeline(study, *arguments)
    assert f"{NAME}: 3 PSMs (" in outcome.details
    assert published(outcome) == [f"{NAME}.tsv"]
    assert not list(study.rglob("*.pepindex"))

    arguments += ["--variable_mods", "Gln->pyro-Glu (N-term Q)", "--enzyme", "Glu-C"]
    further = r"""'--deisotope 0 --note "it\'s $(id)"'"""
    config = f"process {{ withName: SEARCH_LOCALLY {{ ext.args = {further} }} }}"
    resumed = pipeline(study, *arguments, config=config)
    params = (tmp_path / "seen" / "fragger.params").read_text()
    assert {"deisotope = 0", "note = it's $(id)"} <= set(params.splitlines())
    assert published(resumed) == [f"{NAME}.tsv"]
    assert [task for task in resumed.executed() if task.startswith("SEARCH_LOCALLY")]
    assert not [task for task in resumed.executed() if task.startswith(("CONVERT", "ISO"))]
    assert "-17.026549 nQ" in params
    advice = "Repeat the command with --enzyme Trypsin -resume"
    assert (outcome.log.count(advice), resumed.log.count(advice)) == (0, 2)  # early, and at the end
    assert advice in (resumed.results / "report.html").read_text()


def test_mascot_keeps_its_credentials_to_itself(pipeline, nextflow, study, matches, tmp_path):
    environment = {"NXF_HOME": str(tmp_path / "home"), "no_proxy": "127.0.0.1"}
    environment |= {"NXF_SYNTAX_PARSER": "v2", "MASCOT_USER": USER}
    nextflow(tmp_path, "secrets", "set", "MASCOT_PASSWORD", PASSWORD, **environment)
    database = "it's $(touch hacked)"
    with mascot_server(made_up_dat(matches)) as server:
        arguments = ["--input", "sheet.csv", "--search_engine", "mascot", "-resume"]
        arguments += ["--mascot_url", server.url, "--mascot_database", database]
        arguments += ["--confidence", "mascot_score", "--min_mascot_score", 35]
        outcomes = [pipeline(study, *arguments, **environment) for _ in range(2)]
    assert [task.split()[0] for task in outcomes[1].executed()] == [
        "CHECK_DETECTOR",
        "CHECK_STUDY",
        "REPORT",
    ]
    (form,) = server.searches
    assert dict(form)["DB"] == database
    for outcome in outcomes:
        assert f"{NAME}: 2 PSMs (Mascot .dat, Mascot score > 35)" in outcome.details
    assert published(outcome) == [f"{NAME}.dat"]
    assert not list(study.rglob("hacked"))
    written = {path: path.read_bytes() for path in study.rglob("*") if path.is_file()}
    for place, content in (written | {"log": outcomes[0].log.encode()}).items():
        assert USER.encode() not in content, place
        assert b"s3cr&" not in content, place


def test_credentials_in_the_address_are_refused_and_not_repeated(pipeline, study):
    with mascot_server(b"") as server:
        arguments = ["--input", "samplesheet.csv", "--search_engine", "mascot"]
        arguments += ["--mascot_url", server.url.replace("//", "//me:hunter2@")]
        outcome = pipeline(study, *arguments, "--mascot_database", "SwissProt", may_fail=True)
    assert not outcome.succeeded
    assert "MASCOT_PASSWORD" in outcome.log
    assert "hunter2" not in outcome.log
    assert server.requests == []


def test_credentials_that_do_not_reach_the_tasks_stop_the_first_check(pipeline, study):
    with mascot_server(b"") as server:
        arguments = ["--input", "samplesheet.csv", "--search_engine", "mascot"]
        arguments += ["--mascot_url", server.url, "--mascot_database", "db"]
        config = "process.beforeScript = 'unset MASCOT_USER MASCOT_PASSWORD'"
        environment = {"MASCOT_USER": USER, "MASCOT_PASSWORD": PASSWORD}
        environment["NXF_ENABLE_SECRETS"] = "false"
        outcome = pipeline(study, *arguments, config=config, may_fail=True, **environment)
    assert "do not reach its tasks (MASCOT_USER, MASCOT_PASSWORD)" in outcome.log
    assert (outcome.executed(), server.requests) == (["CHECK_STUDY"], [])


def test_an_sdrf_sets_the_search_where_no_parameter_does(pipeline, study):
    columns = {
        "source name": "a",
        "comment[data file]": "s2_r1.mzML",
        "comment[cleavage agent details]": "NT=Trypsin/P",
        "comment[modification parameters]": "NT=Carbamidomethyl;TA=C;MT=fixed",
        "comment[precursor mass tolerance]": "12 ppm",
        "comment[fragment mass tolerance]": "0.9 Da",
    }
    (study / "sdrf.tsv").write_text("\t".join(columns) + "\n" + "\t".join(columns.values()))
    arguments = ("--input", "sdrf.tsv", "--fasta", "proteins.fasta")
    outcome = pipeline(
        study, *arguments, "--fragment_tolerance", "auto", NXF_ENABLE_SECRETS="false"
    )
    assert (
        "Taken from sdrf.tsv: --enzyme 'Trypsin/P' --fixed_mods 'Carbamidomethyl (C)' "
        "--variable_mods 'none' --precursor_tolerance '12 ppm'\n"
    ) in outcome.log
    assert "precursors within 12 ppm" in outcome.details
    settings = outcome.info("settings")
    assert (settings["enzyme"], settings["fragment_tolerance"]) == ("Trypsin/P", "auto")


def test_no_process_names_a_secret_by_itself():
    """Where secrets are off, newer versions of Nextflow stop at that, even if it never runs."""
    modules = "".join(path.read_text() for path in PROJECT.glob("modules/local/*.nf"))
    assert not re.search(r"^ *secret ", modules, re.M)
