import gzip
import re

import pytest
from searches import engine, features_of, made_up_msms, real_fasta, real_msms
from stand_ins import explained, fragger_script, made_up_fragger_tsv
from support import REAL_DATA, install_stand_in, needs_real_data

from isoflow.core.errors import IsoflowError
from isoflow.identify.engines import Resources
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.search.run import search_run

MSMS = made_up_msms(("QLVTDEYFAGR", {}), ("SDFGHLNEAK", {}))


@pytest.fixture
def resources(tmp_path):
    """The user's files, linked into a task's folder as Nextflow links them."""
    (tmp_path / "own").mkdir()
    (tmp_path / "task").mkdir()
    files = {
        "db.fasta": ">P1\nSDFGHLNEAK\n>rev_P1\nKAENLHGFDS\n",
        "My Fragger.jar": "",
        "key.dat": "",
    }
    for name, text in files.items():
        (tmp_path / "own" / name).write_text(text)
        (tmp_path / "task" / name).symlink_to(tmp_path / "own" / name)
    return Resources(*(tmp_path / "task" / name for name in files), threads=3, memory_mb=1000)


@pytest.fixture
def replay(tmp_path, monkeypatch):
    def install(results):
        (tmp_path / "results").write_bytes(results)
        script = fragger_script(tmp_path / "results", tmp_path / "seen")
        install_stand_in(tmp_path / "bin", "java", script, monkeypatch)
        return tmp_path / "seen"

    return install


def test_what_msfragger_is_given_and_what_comes_back(replay, resources, tmp_path):
    seen = replay(made_up_fragger_tsv(explained(MSMS, ["SDFGHLNEAK"])))
    fragger = engine(
        "msfragger",
        resources,
        enzyme="Asp-N",
        fixed_mods="TMT6plex (N-term), TMT6plex (K)",
        variable_mods="Phospho (STY), Acetyl (Protein N-term), Gln->pyro-Glu (N-term Q)",
        fragment_tolerance="0.6 Da",
    )
    assert fragger.check() == "4.1"
    psms = search_run(fragger, MSMS, Confidence(), tmp_path / "task" / "run")
    assert psms.select(["native_id", "peptide"]).to_pylist() == [
        {"native_id": "cycle=1 <&>", "peptide": "SDFGHLNEAK"}
    ]
    assert (seen / "arguments").read_text().splitlines() == [
        *("-Xmx800m", "-jar", str(resources.msfragger_jar)),
        *("fragger.params", "--license", str(resources.msfragger_license), "run.mgf"),
    ]
    assert (seen / "proteins.fasta").read_text() == ">P1\nSDFGHLNEAK\n>rev_P1\nKAENLHGFDS\n"
    assert "TITLE=run.4.4.2\nSCANS=4\nRTINSECONDS=120.0000\n" in (seen / "run.mgf").read_text()
    assert set((seen / "fragger.params").read_text().splitlines()) >= {
        "num_threads = 3",
        "precursor_mass_lower = -20.0",
        "precursor_mass_units = 1",
        "fragment_mass_tolerance = 0.6",
        "fragment_mass_units = 0",
        "search_enzyme_cut_1 = D",
        "search_enzyme_sense_1 = N",
        "add_C_cysteine = 0.0",
        "add_K_lysine = 229.162932",
        "add_Nterm_peptide = 229.162932",
        "variable_mod_01 = 79.966331 STY 3",
        "variable_mod_02 = -187.152367 [^ 1",
        "variable_mod_03 = -17.026549 nQ 1",
    }
    own = {path.name for path in (tmp_path / "own").iterdir()}
    assert own == {"db.fasta", "My Fragger.jar", "key.dat"}
    assert {path.name for path in (tmp_path / "task").iterdir()} == own | {"run.tsv"}


def test_a_guided_search_of_a_non_specific_digest(replay, resources, tmp_path):
    seen = replay(made_up_fragger_tsv(explained(MSMS, ["SDFGHLNEAK"])))
    lengths = {"min_peptide_length": "8", "max_peptide_length": "12"}
    fragger = engine("msfragger", resources, digest="non-specific", **lengths)
    features = features_of(MSMS, (MSMS["precursor_mz"][0].as_py() + 0.3, 3, 1.0))
    psms = search_run(fragger, MSMS, Confidence(), tmp_path / "task" / "run", features)
    assert psms.select(["native_id", "peptide", "kind"]).to_pylist() == [
        {"native_id": "cycle=1 <&>", "peptide": "SDFGHLNEAK", "kind": "primary"}
    ]
    titles = re.findall(r"TITLE=run\.(\d+)\.\1\.[23]\nSCANS=\1\n", (seen / "run.mgf").read_text())
    assert len(set(titles)) == 3
    assert set((seen / "fragger.params").read_text().splitlines()) >= {
        "isotope_error = 0",
        "num_enzyme_termini = 0",
        "digest_min_length = 8",
        "digest_max_length = 12",
    }


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("echo 'Error: Invalid or corrupt jarfile' >&2; exit 1", "Fragger.jar: Java cannot run it"),
        ("echo java.lang.UnsupportedClassVersionError; exit 1", "newer Java"),
        ("echo 'The licence has expired'; exit 2", "status 2.*\nThe licence has expired"),
        ("exit 0", "wrote no results"),
        ("echo 'MSFragger version MSFragger-3.3'", "MSFragger 3.3, .* version 3.4 or later"),
        ("echo 'MSFragger version MSFragger-20180316'", "version 3.4 or later"),
        ("[[ $* == *--version ]] || echo 'The key has expired.'", "key.dat: .* has expired"),
    ],
)
def test_failures_are_explained(resources, tmp_path, monkeypatch, script, words):
    install_stand_in(tmp_path / "bin", "java", script, monkeypatch)
    fragger = engine("msfragger", resources)
    with pytest.raises(IsoflowError, match=words):
        fragger.check() and search_run(fragger, MSMS, Confidence(), tmp_path / "run")


@pytest.mark.parametrize("script", ["echo java.lang.OutOfMemoryError; exit 1", "kill -9 $$"])
def test_a_lack_of_memory_is_passed_on_for_a_retry(resources, tmp_path, monkeypatch, script):
    install_stand_in(tmp_path / "bin", "java", script, monkeypatch)
    with pytest.raises(MemoryError):
        search_run(engine("msfragger", resources), MSMS, Confidence(), tmp_path / "run")


@needs_real_data
def test_a_real_result_file_is_replayed(replay, resources, tmp_path):
    packed = REAL_DATA / "search_results" / "msfragger" / "BSA1_msfragger_3.tsv.gz"
    seen = replay(gzip.decompress(packed.read_bytes()))
    fragger = engine("msfragger", Resources(real_fasta("bsa").fasta, resources.msfragger_jar))
    psms = search_run(fragger, real_msms("bsa1"), Confidence(), tmp_path / "bsa1").to_pydict()
    assert "fragment_mass_tolerance = 0.5\n" in (seen / "fragger.params").read_text()
    assert "YLYEIAR" in psms["peptide"]
    assert set(psms["native_id"]) <= set(real_msms("bsa1")["native_id"].to_pylist())


@pytest.mark.parametrize(
    "said", ["No license file found.", "a.dat has expired.", "a is corrupted."]
)
def test_the_first_check_finds_a_bad_licence(resources, tmp_path, monkeypatch, said):
    install_stand_in(tmp_path / "bin", "java", f"echo MSFragger-4.3; echo '{said}'", monkeypatch)
    with pytest.raises(IsoflowError, match=f"valid licence .{said}"):
        engine("msfragger", resources).check()
